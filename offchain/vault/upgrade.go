package vault

import (
	"context"
	"errors"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/budget"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

// UpgradeOptions say how to upgrade a vault.
type UpgradeOptions struct {
	// Move also places all shares of format 1 anew, in sets. That downloads and uploads all of them.
	// Without it they keep their deals, and upkeep goes on renewing and repairing them.
	Move bool
	// Confirm, if set, sees the plan before anything is changed or paid, unless there is
	// nothing to do. If it returns an error, Upgrade changes nothing and returns that error.
	Confirm func(UpgradePlan) error
	// Progress, if set, is told how many of the plan's Bytes are moved.
	Progress func(done, total int64)
}

// UpgradePlan is what an upgrade is about to do, or has done.
type UpgradePlan struct {
	// ChangesFormat is false if the vault has format 2 already.
	ChangesFormat bool
	// Volumes counts the volumes that move to sets, and Bytes is their size.
	Volumes int
	Bytes   int64
	// Quote is the most that it costs, unless a server has to be replaced. The unused fees of the old deals come back.
	Quote Quote
}

// Upgrade gives a vault format 2, which cannot be undone. From then on programs that know only
// format 1 refuse the vault, so update every home and every steward first.
//
// If it is interrupted, call it again: it moves only what is left. A volume keeps its old
// deals until all its new shares are handed over, so it never has less than its full margin.
// After an error the result says what was done.
func (v *Vault) Upgrade(ctx context.Context, options UpgradeOptions) (done UpgradePlan, err error) {
	if v.parts.Keys.Owner == nil {
		return done, ErrSteward
	}
	client := v.parts.Client
	state, err := client.CurrentState(ctx)
	if err != nil {
		return done, err
	}
	var (
		plan    = UpgradePlan{ChangesFormat: state.Policy.Format != placement.Format2}
		price   placement.Quote
		volumes []placement.Volume
	)
	if plan.ChangesFormat {
		if state.Policy, price, err = v.upgradedPolicy(ctx, state.Policy); err != nil {
			return done, err
		}
	}
	if options.Move {
		volumes = shares.Unmoved(state)
	}
	if !plan.ChangesFormat && len(volumes) == 0 {
		return done, nil
	}
	moving, err := client.QuoteMove(ctx, state, volumes)
	if err != nil {
		return done, err
	}
	for _, volume := range volumes {
		plan.Volumes, plan.Bytes = plan.Volumes+1, plan.Bytes+volume.Size
	}
	price = moving.Plus(1, price)
	if plan.Quote = newQuote(price); options.Confirm != nil {
		if err := options.Confirm(plan); err != nil {
			return done, err
		}
	}

	asked, consent := budget.WithConsent(ctx)
	consent.Accept(price.Total())
	if err := client.Afford(asked, price.Total()); err != nil {
		return done, err
	}
	if plan.ChangesFormat {
		if err := client.SetPolicy(asked, state.Policy); err != nil {
			return done, err
		}
	}
	done = UpgradePlan{ChangesFormat: plan.ChangesFormat, Quote: plan.Quote}
	err = v.move(asked, volumes, &done, func(moved int64) {
		if options.Progress != nil {
			options.Progress(moved, plan.Bytes)
		}
	})
	if done.Volumes > 0 && ctx.Err() == nil {
		// A pass ends the old deals. What it cannot do now is for later upkeep.
		_, passErr := upkeep.New(client, upkeep.Config{Patience: upkeep.DefaultPatience}).Pass(ctx)
		err = errors.Join(err, passErr)
	}
	return done, err
}

// upgradedPolicy returns a policy in format 2, and the price of putting it on chain. It checks that its providers know sets.
func (v *Vault) upgradedPolicy(ctx context.Context, old placement.Policy) (placement.Policy, placement.Quote, error) {
	policy := old
	policy.Format = placement.Format2
	policy, price, err := v.parts.Client.CompletePolicy(ctx, policy)
	if err != nil {
		return old, price, fmt.Errorf("the vault cannot have format 2 yet: %w", err)
	}
	policy.MaxPrice = old.MaxPrice // An upgrade accepts no new prices.
	return policy, price, nil
}

// move puts volumes on sets, and counts them in done. It goes on past those that are lost.
func (v *Vault) move(ctx context.Context, volumes []placement.Volume, done *UpgradePlan, progress func(moved int64)) error {
	var failures []error
	for _, volume := range volumes {
		err := v.parts.Client.Move(ctx, volume.ID, func(moved int64) { progress(done.Bytes + moved) })
		if err == nil {
			done.Volumes, done.Bytes = done.Volumes+1, done.Bytes+volume.Size
		} else if failures = append(failures, err); !errors.Is(err, placement.ErrLost) {
			break
		}
	}
	return errors.Join(failures...)
}
