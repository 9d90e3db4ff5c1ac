package wiring

import (
	"context"
	"errors"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// rateSize is the size of the volume whose price gives a Rate. It is large enough for padding not to count.
const rateSize = 128 << 20

// Rate is the fees for keeping rateSize more bytes for a year. The zero value means that no price is known.
type Rate struct{ fees sdk.Coin }

// Of returns the yearly fees for so many bytes, or the zero coin if no price is known.
func (r Rate) Of(bytes int64) sdk.Coin {
	if r.fees.IsNil() {
		return sdk.Coin{}
	}
	return sdk.Coin{Denom: r.fees.Denom, Amount: r.fees.Amount.MulRaw(bytes).QuoRaw(rateSize)}
}

// YearlyRate returns what content adds to the vault's fees. It leaves out what the vault costs anyway.
func (v *Vault) YearlyRate(ctx context.Context) (Rate, error) {
	state, err := v.Client.CurrentState(ctx)
	if err != nil {
		return Rate{}, err
	}
	one, oneErr := v.Client.Renewal(ctx, rateSize)
	two, err := v.Client.Renewal(ctx, rateSize, rateSize)
	if err := errors.Join(oneErr, err); err != nil {
		return Rate{}, err
	}
	const year = 365 * 24 * time.Hour
	fees := two.Quote.Fees
	fees.Amount = fees.Amount.Sub(one.Quote.Fees.Amount).MulRaw(int64(year)).QuoRaw(int64(state.Policy.Duration))
	return Rate{fees}, nil
}

// History is what a vault of format 2 keeps besides its current files.
type History struct {
	Keep volume.Retention
	// Changes counts those that can be read, and Oldest is the time of the first.
	Changes, Snapshots int
	Oldest             time.Time
	tree.Usage
	Rate Rate
}

// History measures the vault's history. It fails with tree.ErrNoHistory in format 1, and with ErrSteward in a steward's home.
func (v *Vault) History(ctx context.Context) (*History, error) {
	files, err := v.Files(ctx)
	if err != nil {
		return nil, err
	}
	kept, err := files.History()
	if err != nil {
		return nil, err
	}
	changes := kept.List()
	h := &History{Keep: kept.Settings.Keep, Changes: len(changes), Snapshots: kept.CountSnapshots()}
	if len(changes) > 0 {
		h.Oldest = changes[0].Time
	}
	h.Rate, _ = v.YearlyRate(ctx) // The sizes are worth showing without a price.
	h.Usage, _, err = files.Usage(ctx, "/")
	return h, err
}
