package types

import "cosmossdk.io/math"

// maxAmountBits leaves room in math.Int's 256 bits for every product of an
// amount with periods, blocks and bytes, so that no arithmetic can panic.
const maxAmountBits = 128

const gib = 1 << 30

// ValidAmounts reports whether each amount is set, not negative and below 2^128.
func ValidAmounts(amounts ...math.Int) bool {
	for _, amount := range amounts {
		if amount.IsNil() || amount.IsNegative() || amount.BigIntMut().BitLen() > maxAmountBits {
			return false
		}
	}
	return true
}

// NewPrice returns a price from small numbers.
func NewPrice(perPeriod, perRound, perGiBBlock uint64) Price {
	return Price{
		PerPeriod:   math.NewIntFromUint64(perPeriod),
		PerRound:    math.NewIntFromUint64(perRound),
		PerGiBBlock: math.NewIntFromUint64(perGiBBlock),
	}
}

// Validate refuses a part that is missing, negative or too large.
func (p Price) Validate() error {
	if !ValidAmounts(p.PerPeriod, p.PerRound, p.PerGiBBlock) {
		return ErrInvalidProvider.Wrapf("each part of a price must be given, and be 0 to 2^%d-1", maxAmountBits)
	}
	return nil
}

// FeeRoundedUp is the price of one period.
func (p Price) FeeRoundedUp(terms Terms, file File) math.Int {
	storage := p.PerGiBBlock.Mul(math.NewIntFromUint64(file.StoredBytes(terms.Suite))).MulRaw(terms.PeriodBlocks())
	return p.PerPeriod.Add(p.PerRound.MulRaw(int64(terms.Rounds))).Add(storage.AddRaw(gib - 1).QuoRaw(gib))
}

// ZeroPayout pays nobody.
func ZeroPayout() Payout {
	return Payout{Owner: math.ZeroInt(), Server: math.ZeroInt(), Auditor: math.ZeroInt()}
}

// Add sums two payouts.
func (p Payout) Add(q Payout) Payout {
	return Payout{Owner: p.Owner.Add(q.Owner), Server: p.Server.Add(q.Server), Auditor: p.Auditor.Add(q.Auditor)}
}

// Total is what the three parties get together.
func (p Payout) Total() math.Int {
	return p.Owner.Add(p.Server).Add(p.Auditor)
}
