package vault

import (
	"cmp"
	"context"
	"errors"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
)

// Health says in a word whether the vault's files are safe.
type Health string

const (
	// OK means that every share is under a deal, and that its server hands it over.
	OK Health = "ok"
	// Degraded means that every sealed file can be read, but that something is wrong with a share or with the home.
	Degraded Health = "degraded"
	// Lost means that some files cannot be read, unless servers come back.
	Lost Health = "lost"
)

// Status is the state of a vault.
type Status struct {
	Health Health
	// Warnings say what is wrong, or will go wrong unless somebody acts.
	Warnings []error
	// Margin is how many more servers every volume can lose.
	Margin int
	// PaidUntil is about when the first share will be without a deal, unless upkeep renews it. It is zero in an empty vault.
	PaidUntil time.Time
	// Balance is what the vault's account holds outside escrow.
	Balance sdk.Coin
	// Renewal is the price of a new deal for every share. It has no deals if no price can be had.
	Renewal Quote
	// Costs is nil if they could not be read, which a warning then says.
	Costs *Costs

	// LostFiles names the files that cannot be read. A steward's home cannot name any.
	LostFiles []string
	// StagedBytes is the content that was written over S3, and that is so far only in this home.
	StagedBytes int64
}

func newStatus(s wiring.Status) Status {
	return Status{
		Health: Health(s.Health), Warnings: s.Warnings, Margin: s.Margin, PaidUntil: s.PaidUntil, Balance: s.Balance,
		Renewal: newQuote(s.Renewal), Costs: newCosts(s.Money), LostFiles: s.LostFiles, StagedBytes: s.Staged.Bytes,
	}
}

// Status asks every server for some of each share that it keeps. It pays nothing and changes nothing in the vault.
func (v *Vault) Status(ctx context.Context) (Status, error) {
	status, err := v.parts.Status(ctx, upkeep.DefaultPatience)
	if err != nil {
		return Status{}, err
	}
	return newStatus(status), nil
}

// UpkeepOptions say how to run upkeep.
type UpkeepOptions struct {
	// Patience is how long a server may fail to hand a share over before the share is moved to
	// another server. Zero means a day. With a negative value, one failure is enough.
	Patience time.Duration
}

// Upkeep renews the deals that are near their end, repairs or moves the shares that servers do not hand over,
// and ends the deals that are no longer needed. In the owner's home it also frees the space of deleted files.
// Call it at least once a day. It spends within the monthly limit, and may be stopped at any point.
//
// It returns the status afterwards. If it could not do everything, it returns that status together with an error.
func (v *Vault) Upkeep(ctx context.Context, options UpkeepOptions) (Status, error) {
	kept, err := v.parts.KeepOnce(ctx, max(cmp.Or(options.Patience, upkeep.DefaultPatience), 0), staging.DefaultAge)
	if err != nil {
		return Status{}, err
	}
	return newStatus(kept.Status), errors.Join(kept.Failures...)
}
