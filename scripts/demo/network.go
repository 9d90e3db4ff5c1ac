package main

import (
	"context"
	"errors"

	"github.com/cumulusnet/cumulus/internal/harness"
)

// network is a running `cumulusd localnet`.
type network struct{ *harness.Network }

// run runs cumulusd in a party's home and decodes what it prints into result,
// even if it then fails.
func (n *network) run(ctx context.Context, result any, party string, args ...string) error {
	err := harness.Decode(n.Command(ctx, party, args...), result, nil)
	if ctx.Err() != nil {
		return errors.New("interrupted")
	}
	return err
}

// query is run in the owner's home.
func (n *network) query(ctx context.Context, result any, args ...string) error {
	return n.run(ctx, result, "owner", args...)
}
