package types

import (
	"slices"

	sdk "github.com/cosmos/cosmos-sdk/types"
)

// MaxRounds is the most rounds in a period, whatever governance decides. It
// bounds the seeds that one message or deadline reads.
const MaxRounds = 256

// DefaultParams returns the parameters of a new chain.
func DefaultParams() Params {
	return Params{
		Denom:          "ucml",
		Suites:         []Suite{SuiteBLS12381, SuiteTypeA, SuiteBLS12381Succinct},
		MaxPeriods:     100_000,
		MaxRounds:      MaxRounds,
		MaxInterval:    1_000_000,
		MaxSamples:     4096,
		MinWindow:      100,
		MaxWindow:      100_000,
		MaxReceiptLife: 20_000,
		MaxOpenDelay:   100_000_000,
	}
}

// Validate refuses parameters that contradict each other. No suites at all is
// allowed: it stops new deals.
func (p Params) Validate() error {
	if err := sdk.ValidateDenom(p.Denom); err != nil {
		return ErrInvalidParams.Wrap(err.Error())
	}
	for i, suite := range p.Suites {
		if _, err := suite.Scheme(); err != nil || slices.Contains(p.Suites[:i], suite) {
			return ErrInvalidParams.Wrapf("suite %s is unknown or listed twice", suite)
		}
	}
	switch {
	case p.MaxPeriods == 0 || p.MaxInterval == 0 || p.MaxSamples == 0 || p.MaxReceiptLife == 0:
		return ErrInvalidParams.Wrap("max_periods, max_interval, max_samples and max_receipt_life must be positive")
	case p.MaxRounds == 0 || p.MaxRounds > MaxRounds:
		return ErrInvalidParams.Wrapf("max_rounds must be 1 to %d", MaxRounds)
	case p.MinWindow < minWindow || p.MaxWindow < p.MinWindow:
		return ErrInvalidParams.Wrapf("min_window must be %d to max_window", minWindow)
	}
	return nil
}

// version is the lowest version of the state that can have these parameters.
func (p Params) version() uint64 {
	if p.HistoryBlocks != 0 || slices.Contains(p.Suites, SuiteBLS12381Succinct) {
		return Version2
	}
	return Version1
}

// CheckTerms reports whether a new deal may have these terms for this file on a
// chain whose blocks hold blockGas. The file's id and digest are not looked at.
// A set must pass Gas.CheckBlockBytes too.
func (p Params) CheckTerms(terms Terms, file File, blockGas int64) error {
	if err := terms.Validate(); err != nil {
		return err
	}
	if !slices.Contains(p.Suites, terms.Suite) {
		return ErrInvalidTerms.Wrapf("the chain does not allow suite %s", terms.Suite)
	}
	for _, bound := range []struct {
		name        string
		value, most uint32
	}{
		{"periods", terms.Periods, p.MaxPeriods},
		{"rounds", terms.Rounds, p.MaxRounds},
		{"interval", terms.Interval, p.MaxInterval},
		{"samples", terms.Samples, p.MaxSamples},
		{"window", terms.Window, p.MaxWindow},
	} {
		if bound.value > bound.most {
			return ErrInvalidTerms.Wrapf("%s is %d; the chain allows at most %d", bound.name, bound.value, bound.most)
		}
	}
	if terms.Window < p.MinWindow {
		return ErrInvalidTerms.Wrapf("window is %d; the chain requires at least %d", terms.Window, p.MinWindow)
	}
	if err := file.validateShape(terms); err != nil {
		return err
	}
	if gas, most := GasOf(terms, file).Dearest(), ProofGasLimit(blockGas); gas > most {
		return ErrInvalidTerms.Wrapf("the closing proof would take %d gas, and a quarter of a block is %d; lower samples or carry", gas, most)
	}
	if gas, most := GasOf(terms, file).BlockGas(), ProofGasLimit(blockGas); gas > most {
		return ErrInvalidTerms.Wrapf("to answer a whole quota of demands in half a window takes %d gas a block, and a quarter of a block is %d; "+
			"lower max_demands or lengthen the window", gas, most)
	}
	return nil
}

// CheckTiming reports whether an offer may become a deal at this height.
func (p Params) CheckTiming(offer Offer, height int64) error {
	switch {
	case offer.Expiry < height:
		return ErrReceiptExpired.Wrapf("at height %d; now %d", offer.Expiry, height)
	case offer.OpenFrom-height > int64(p.MaxOpenDelay):
		return ErrInvalidOffer.Wrapf("open_from is more than %d blocks away", p.MaxOpenDelay)
	case offer.Expiry-max(offer.OpenFrom, height) > int64(p.MaxReceiptLife):
		return ErrInvalidOffer.Wrapf("the receipt stays open for more than %d blocks", p.MaxReceiptLife)
	}
	return nil
}
