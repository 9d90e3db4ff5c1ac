package auditor

import "sync"

// purse keeps transactions that protect no bond from spending the gas of those
// that do. Else one server could draw challenges until the auditor cannot pay to
// close its other deals. It is safe for concurrent use.
type purse struct {
	mu      sync.Mutex
	filled  bool
	funds   float64 // the gas that the balance paid for when it was read
	reserve float64
	// taken is the gas of what had not ended by then, and ended the part of it that has since.
	taken, ended uint64
}

// refill reads the balance, as gas, and returns what is left of it. Only one may run at a time.
func (p *purse) refill(read func() (float64, error)) (float64, error) {
	p.mu.Lock()
	paid := p.ended
	p.mu.Unlock()
	funds, err := read()
	if err != nil {
		return 0, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.filled, p.funds, p.taken, p.ended = true, funds, p.taken-paid, p.ended-paid
	return p.funds - float64(p.taken), nil
}

// known reports whether the balance has been read.
func (p *purse) known() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.filled
}

func (p *purse) setReserve(gas float64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.reserve = gas
}

// take claims gas for a transaction, unless that would touch the reserve. The
// caller calls end with the same gas once the transaction is in a block or void.
func (p *purse) take(gas uint64) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.funds-float64(p.taken+gas) < p.reserve {
		return false
	}
	p.taken += gas
	return true
}

func (p *purse) end(gas uint64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.ended += gas
}
