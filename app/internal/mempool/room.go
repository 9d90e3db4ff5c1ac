package mempool

// Size is an amount of transactions.
type Size struct{ Txs, Bytes int64 }

func (s Size) plus(more Size) Size { return Size{s.Txs + more.Txs, s.Bytes + more.Bytes} }

func (s Size) percent(share int64) Size { return Size{s.Txs * share / 100, s.Bytes * share / 100} }

func (s Size) within(limit Size) bool { return s.Txs <= limit.Txs && s.Bytes <= limit.Bytes }

// The percentages of CometBFT's mempool that answers to demands may fill. Their bytes are set aside for
// them, and what remains is the shared room.
const (
	sharePrompt = 40
	shareLate   = 10
)

// The percentages of the shared room that ordinary transactions may fill.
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
	capacity Size
	// prompt and late are the answers.
	prompt, late Size
	// The rest is what fills the shared room.
	all, ordinary Size
	urgent        map[string]Size // by signer
}

func newRoom(capacity Size) room { return room{capacity: capacity, urgent: map[string]Size{}} }

func sizeOf(tx []byte) Size { return Size{1, int64(len(tx))} }

// sharedSize is what a transaction takes of the shared room. An answer takes a place, but no bytes.
func sharedSize(k kind, tx []byte) Size {
	if k.isAnswer() {
		return Size{Txs: 1}
	}
	return sizeOf(tx)
}

func (r *room) promptRoom() Size { return r.capacity.percent(sharePrompt) }

// fits tells whether size is within a share of the shared room.
func (r *room) fits(size Size, share int64) bool {
	shared := Size{r.capacity.Txs, r.capacity.percent(100 - sharePrompt - shareLate).Bytes}
	return size.within(shared.percent(share))
}

// withinQuota tells whether each signer may have one more urgent transaction of this size.
func (r *room) withinQuota(size Size, signers [][]byte) bool {
	for _, signer := range signers {
		if !r.fits(r.urgent[string(signer)].plus(size), shareSigner) {
			return false
		}
	}
	return true
}

func (r *room) admits(e *entry, recheck, early bool) bool {
	urgent, busy, size := e.rank > 0, len(e.parents) > 0, sharedSize(e.kind, e.tx)
	switch {
	// These two hold at a recheck too, or answers that turn late while they wait would crowd out prompt ones.
	case e.kind == promptAnswer && !r.prompt.plus(sizeOf(e.tx)).within(r.promptRoom()):
		return false
	case e.kind == lateAnswer && !r.late.plus(sizeOf(e.tx)).within(r.capacity.percent(shareLate)):
		return false
	case urgent && (recheck || !busy), e.kind == demand && recheck:
		return true
	case recheck:
		return r.fits(r.ordinary.plus(size), shareRechecked)
	case !r.fits(r.all.plus(size), shareAll):
		return false
	case urgent, e.kind == demand:
		return true
	case early:
		return r.fits(r.ordinary.plus(size), shareEarly)
	case busy:
		return r.fits(r.ordinary.plus(size), shareBusySender)
	default:
		return r.fits(r.ordinary.plus(size), shareNew)
	}
}

func (r *room) add(e *entry, signers [][]byte) {
	switch e.kind {
	case promptAnswer:
		r.prompt = r.prompt.plus(sizeOf(e.tx))
	case lateAnswer:
		r.late = r.late.plus(sizeOf(e.tx))
	}
	size := sharedSize(e.kind, e.tx)
	r.all = r.all.plus(size)
	if e.kind == demand {
		return // checkDemands bounds these.
	}
	if e.rank == 0 {
		r.ordinary = r.ordinary.plus(size)
		return
	}
	for _, signer := range signers {
		r.urgent[string(signer)] = r.urgent[string(signer)].plus(size)
	}
}
