package wiring

import (
	"context"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/budget"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// Asked prepares a write that the owner has asked for, whose cost is therefore no part of her monthly
// limit. It returns the context and the hooks to run the write with. Those call the given hooks, and
// let the budget top the account up for the price that Confirm has accepted.
func (v *Vault) Asked(ctx context.Context, hooks tree.Hooks) (context.Context, tree.Hooks) {
	ctx, consent := budget.WithConsent(ctx)
	var accepted tree.Plan
	confirm := func(plan tree.Plan) error {
		if hooks.Confirm != nil {
			if err := hooks.Confirm(plan); err != nil {
				return err
			}
		}
		if accepted = plan; plan.Quote.IsZero() {
			return nil
		}
		if consent.Accept(plan.Quote.Total()); plan.Endless {
			return nil
		}
		// A write that cannot be paid to its end does not begin.
		return v.Client.AffordWrite(ctx, plan.Quote)
	}
	progress := func(done, total int64) {
		if accepted.Endless { // The price of a stream is for each volume.
			consent.Accept(placement.Quote{}.Plus(1+int(done/accepted.Bytes), accepted.Quote).Total())
		}
		if hooks.Progress != nil {
			hooks.Progress(done, total)
		}
	}
	return ctx, tree.Hooks{Confirm: confirm, Progress: progress, DryRun: hooks.DryRun}
}
