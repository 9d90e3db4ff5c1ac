package mempool

// Size is an amount of transactions.
type Size struct{ Txs, Bytes int64 }

func (s Size) plus(e *entry) Size { return Size{s.Txs + 1, s.Bytes + int64(len(e.tx))} }

// The percentages of CometBFT's mempool that ordinary transactions may fill.
const (
	// shareBusySender applies to a sender who has one waiting already, so that a few accounts cannot
	// shut out the rest.
	shareBusySender = 20
	shareNew        = 40
	shareEarly      = 55
	// shareRechecked leaves room for those that were urgent when admitted: dropping one would also
	// drop its sender's later ones.
	shareRechecked = 70
)

const (
	// shareSigner is the percentage that one signer's urgent transactions may fill. Its further ones
	// are ordinary until the queue has moved.
	shareSigner = 25
	// shareAll is the percentage that transactions of all kinds may fill. The rest is kept for an
	// urgent one whose sender has nothing waiting.
	shareAll = 90
)

// room accounts for what fills CometBFT's mempool.
type room struct {
	capacity, all, ordinary Size
	urgent                  map[string]Size // by signer
}

func newRoom(capacity Size) room { return room{capacity: capacity, urgent: map[string]Size{}} }

func (r *room) fits(size Size, share int64) bool {
	return size.Txs <= r.capacity.Txs*share/100 && size.Bytes <= r.capacity.Bytes/100*share
}

// withinQuota tells whether each of e's signers may have one more urgent transaction.
func (r *room) withinQuota(e *entry, signers [][]byte) bool {
	for _, signer := range signers {
		if !r.fits(r.urgent[string(signer)].plus(e), shareSigner) {
			return false
		}
	}
	return true
}

func (r *room) admits(e *entry, recheck, early bool) bool {
	urgent, busy := e.rank > 0, len(e.parents) > 0
	switch {
	case urgent && (recheck || !busy):
		return true
	case recheck:
		return r.fits(r.ordinary.plus(e), shareRechecked)
	case !r.fits(r.all.plus(e), shareAll):
		return false
	case urgent:
		return true
	case early:
		return r.fits(r.ordinary.plus(e), shareEarly)
	case busy:
		return r.fits(r.ordinary.plus(e), shareBusySender)
	default:
		return r.fits(r.ordinary.plus(e), shareNew)
	}
}

func (r *room) add(e *entry, signers [][]byte) {
	r.all = r.all.plus(e)
	if e.rank == 0 {
		r.ordinary = r.ordinary.plus(e)
		return
	}
	for _, signer := range signers {
		r.urgent[string(signer)] = r.urgent[string(signer)].plus(e)
	}
}
