package types

import "cosmossdk.io/math"

// minWindow keeps half a window, the time an honest party has, at one block or more.
const minWindow = 2

// DefaultTerms returns one private BLS12-381 period with the shortest window
// that the chain allows, free of charge. Terms.Priced sets the amounts.
func DefaultTerms(params Params) Terms {
	zero := math.ZeroInt()
	return Terms{
		Suite: SuiteBLS12381, Mode: ModePrivate,
		ServerFee: zero, AuditorFee: zero, ServerBond: zero, AuditorBond: zero,
		Periods: 1, Rounds: 24, Interval: 1, Samples: 460, Carry: 256, Window: params.MinWindow,
	}
}

// Priced returns the terms with the fees that two providers ask for a file, and
// the default bonds. As in the paper each bond is below its party's fee, unless
// half the server's bond would then not cover the auditor's fee.
func (t Terms) Priced(file File, server, auditor Price) Terms {
	t.ServerFee, t.AuditorFee = server.FeeRoundedUp(t, file), auditor.FeeRoundedUp(t, file)
	t.ServerBond = math.MaxInt(t.ServerFee.MulRaw(3).QuoRaw(4), t.AuditorFee.MulRaw(2))
	t.AuditorBond = t.AuditorFee.QuoRaw(2)
	return t
}

// Validate applies the rules that no parameter can lift.
func (t Terms) Validate() error {
	if _, err := t.Suite.Scheme(); err != nil {
		return err
	}
	switch {
	case t.Mode != ModePlain && t.Mode != ModePrivate:
		return ErrInvalidTerms.Wrapf("unknown mode %s", t.Mode)
	case !ValidAmounts(t.ServerFee, t.AuditorFee, t.ServerBond, t.AuditorBond):
		return ErrInvalidTerms.Wrapf("fees and bonds must be given, and be 0 to 2^%d-1", maxAmountBits)
	case t.ServerBond.QuoRaw(2).LT(t.AuditorFee):
		return ErrInvalidTerms.Wrapf("half the server's bond of %s must cover the auditor's fee of %s", t.ServerBond, t.AuditorFee)
	case t.Periods == 0 || t.Interval == 0 || t.Samples == 0:
		return ErrInvalidTerms.Wrap("periods, interval and samples must be at least 1")
	case t.Rounds == 0 || t.Rounds > MaxRounds:
		return ErrInvalidTerms.Wrapf("rounds is %d; it must be 1 to %d", t.Rounds, MaxRounds)
	case t.Window < minWindow:
		return ErrInvalidTerms.Wrapf("window must be at least %d", minWindow)
	}
	return t.validateSet()
}

// TotalFees is what the owner puts in escrow.
func (t Terms) TotalFees() math.Int {
	return t.ServerFee.Add(t.AuditorFee).MulRaw(int64(t.Periods))
}

// PeriodBlocks is the number of blocks from a period's start to its last round.
func (t Terms) PeriodBlocks() int64 {
	return int64(t.Rounds) * int64(t.Interval)
}
