package mempool

import (
	"slices"

	"cosmossdk.io/math"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	authsigning "github.com/cosmos/cosmos-sdk/x/auth/signing"
)

// A demand may wait for its budget while blocks are empty, and it pays nothing until it is in one.
// So waiting demands must not be able to hold room that others need.
const (
	// maxDemandBytes is the size of the largest transaction with a demand. It holds a default
	// quota of chunks even if each is of another file.
	maxDemandBytes = 16 << 10
	// maxRivals is how many waiting demands keep out a new one that does not double their price.
	// So each further group of them takes twice the coins of the one before.
	maxRivals = 16
)

// checkDemands applies the rules for a demand, and for a transaction behind one.
func (p *Pool) checkDemands(e *entry) error {
	switch {
	case e.kind != demand && slices.ContainsFunc(e.parents, func(parent *entry) bool { return parent.kind == demand }):
		return sdkerrors.ErrMempoolIsFull.Wrap("the sender has a demand waiting, which only other demands may follow; try again once it is in a block")
	case e.kind != demand:
		return nil
	case len(e.tx) > maxDemandBytes:
		return sdkerrors.ErrTxTooLarge.Wrapf("a transaction with a demand may have %d bytes, and this has %d; split it", maxDemandBytes, len(e.tx))
	case rivals(e.bid, p.bids) >= maxRivals:
		return sdkerrors.ErrMempoolIsFull.Wrap("too many demands are waiting; try again later, or with fewer chunks at twice their gas price")
	}
	return nil
}

// bidOf returns the price with which a demand competes for a place in the pool. A high price is free to
// offer for a demand that no block takes. So the bid is no higher than those of the sender's earlier
// transactions, and is zero behind one that is no demand, if a busy block has no room for it,
// or if it may expire first.
func bidOf(e *entry, tx authsigning.Tx, lane uint64) math.LegacyDec {
	if e.kind != demand || e.gas > lane || mayExpire(tx) {
		return math.LegacyZeroDec()
	}
	bid := e.price
	for _, parent := range e.parents {
		bid = math.LegacyMinDec(bid, parent.bid)
	}
	return bid
}

// mayExpire tells whether a transaction, or the grant that pays its fee, can run out between the last block and the next.
func mayExpire(tx authsigning.Tx) bool {
	return tx.GetTimeoutTimeStamp().Unix() > 0 || len(tx.FeeGranter()) > 0
}

// rivals counts the waiting bids that a new one does not double.
func rivals(bid math.LegacyDec, waiting []math.LegacyDec) (count int) {
	half := bid.QuoInt64(2)
	for _, other := range waiting {
		if bid.IsZero() || other.GT(half) {
			count++
		}
	}
	return count
}
