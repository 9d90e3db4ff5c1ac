package daemon

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Listing is what owners read of a provider on chain, and make their offers by.
type Listing struct {
	Price types.Price
	// Endpoint is empty for an auditor, and for a server whose settings name none.
	Endpoint string
}

// Expect has the daemon warn while its registration differs from its settings.
func (d *Daemon) Expect(listing Listing) { d.monitor.expected.Store(&listing) }

// checkListing leaves a registration that is missing or unreadable to the role,
// for which that is a problem.
func (m *monitor) checkListing(ctx context.Context) {
	d, expected := m.daemon, m.expected.Load()
	if expected == nil {
		return
	}
	provider, err := d.Chain.Provider(ctx, d.Account.Address())
	switch {
	case err != nil:
	case d.role == "server" && provider.Server != nil:
		m.warn("registration", expected.drift(Listing{provider.Server.Price, provider.Server.Endpoint}, d.role))
	case d.role == "auditor" && provider.Auditor != nil:
		m.warn("registration", expected.drift(Listing{Price: provider.Auditor.Price}, d.role))
	}
}

// drift names each setting that the registration does not match.
func (l Listing) drift(registered Listing, role string) error {
	var differences []string
	compare := func(setting, here, there string) {
		if here != there {
			differences = append(differences, fmt.Sprintf("%s is %s here and %s on chain", setting, here, there))
		}
	}
	compare("price.per_period", l.Price.PerPeriod.String(), registered.Price.PerPeriod.String())
	compare("price.per_round", l.Price.PerRound.String(), registered.Price.PerRound.String())
	compare("price.per_gib_block", l.Price.PerGiBBlock.String(), registered.Price.PerGiBBlock.String())
	if l.Endpoint != "" {
		compare("network.endpoint", l.Endpoint, registered.Endpoint)
	}
	if differences == nil {
		return nil
	}
	return errors.New(strings.Join(differences, ", ") + "; owners go by the chain, so run `cumulusd " + role + " register`")
}
