package vaultcmd

import (
	"context"
	"fmt"
	"strings"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/vault"
)

const demandFlag = "demand"

// withDemands returns a context in which reads demand on chain what servers withhold, after the owner has agreed to each price.
func (s *session) withDemands() context.Context {
	return vault.WithDemands(s.ctx, func(d vault.Demand) error {
		return s.confirm(nil, "Too few servers hand over what is needed. They can be made to publish it on chain, encrypted and for ever.\n"+command.Table([][]string{
			{"Demand", fmt.Sprintf("%s from %s", human.Plural(d.Chunks, "chunk"), strings.Join(d.Servers, ", "))},
			{"Price", "at most " + describePrice(d.Quote)},
			{"Wait", fmt.Sprintf("usually a few blocks, and at most about %s. A server that publishes nothing loses its bond", human.FormatDuration(d.Wait))},
		}), false)
	})
}
