package chain

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"

	sdk "github.com/cosmos/cosmos-sdk/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
)

const (
	// troubleBlocks is how long a sender may try and land nothing before it is in
	// trouble. It leaves more than half of a default window.
	troubleBlocks = 8
	// A sender with bonds at stake tries the way to the validators if it has landed
	// nothing in its first firstDrill blocks, and later in any drillInterval.
	firstDrill, drillInterval = 100, 10_000
)

// record is how a sender's transactions have fared. It is safe for concurrent use.
type record struct {
	mu     sync.Mutex
	landed int64 // the height of the last one in a block, or 0
	cause  error // the latest setback since then
	from   int64 // the height from which that counts as trouble
	drill  int64 // the height at which to try the way, or 0 before the first Check
	told   bool  // whether the user has heard of it
}

func (r *record) land(height int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.landed, r.cause, r.told = max(r.landed, height), nil, false
	r.drill = max(r.drill, height+drillInterval)
}

// delay notes why a transaction first tried at a height is in no block yet.
func (r *record) delay(tried int64, cause error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if from := max(tried, r.landed) + troubleBlocks; r.cause == nil || from < r.from {
		r.from = from
	}
	r.cause = cause
}

// fail notes a setback that waiting will not mend.
func (r *record) fail(cause error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.cause, r.from = cause, 0
}

// inDoubt reports whether there is reason to try the way to the validators.
func (r *record) inDoubt(height int64, bonds bool) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.drill = cmp.Or(r.drill, height+firstDrill)
	return r.cause != nil || bonds && height >= r.drill
}

// news is true once between two landings.
func (r *record) news() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	told := r.told
	r.told = true
	return !told
}

// standing tells whether any transaction has landed, and whether one has had a setback since.
func (r *record) standing() (proven, setBack bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.landed != 0, r.cause != nil
}

// Trouble says why the sender's transactions do not land, or is nil. A message
// that the chain refuses on its merits is no trouble. Trouble lasts until a
// transaction is in a block, which Check sees to.
func (s *Sender) Trouble() error {
	height := s.client.seen()
	s.record.mu.Lock()
	defer s.record.mu.Unlock()
	if height < s.record.from {
		return nil
	}
	return s.record.cause
}

// delay notes a setback, and tells the user once that has become trouble.
func (s *Sender) delay(tried int64, cause error) {
	s.record.delay(tried, cause)
	if trouble := s.Trouble(); trouble != nil && s.record.news() {
		s.client.stillWaiting("a transaction is in no block: " + trouble.Error())
	}
}

// Check keeps Trouble current for a sender that has nothing to send. It finds a
// node that asks more than the sender may pay. After a setback, and now and then
// if bonds depend on the sender, it has the account pay itself one coin, and
// waits to see whether that lands.
func (s *Sender) Check(ctx context.Context, bonds bool) {
	asked, err := s.nodePrice(ctx)
	if err != nil {
		return // Whoever reads the chain reports a node that is down.
	}
	if asked.IsPositive() && !s.prices.meet(asked, s.client.seen()) {
		s.record.fail(fmt.Errorf("the node asks %s for gas, which is more than may be paid: raise the gas price or its cap", priceText(asked)))
		return
	}
	if !s.record.inDoubt(s.client.seen(), bonds) || s.sending.Load() > 0 {
		return
	}
	d := draft{msgs: []sdk.Msg{s.paymentToSelf(asked.Denom)}}
	// Its life is short, since a transaction with a deadline may have to wait behind it.
	a, err := s.submit(ctx, &d, order{deadline: noDeadline, lifetime: minLifetime, limit: atLeast(0)})
	if err == nil {
		_, _ = s.await(ctx, a) // The record keeps the outcome.
	} else if _, refused := errors.AsType[*BroadcastError](err); refused && d.gas == 0 {
		// The account has no coin to move, so only a real transaction can tell.
		s.record.land(s.client.seen())
	}
}

func (s *Sender) paymentToSelf(denom string) sdk.Msg {
	return &banktypes.MsgSend{FromAddress: s.Address(), ToAddress: s.Address(), Amount: sdk.NewCoins(sdk.NewInt64Coin(denom, 1))}
}

// passedOver is the likeliest reason why an attempt is in no block.
func (a *attempt) passedOver() error {
	if a.snag != nil {
		return fmt.Errorf("the node does not take it: %w", a.snag)
	}
	return fmt.Errorf("the node took it at a gas price of %s, but no block did: the validators may ask more for gas, "+
		"blocks may be full, or the node may not pass transactions on", priceText(a.price))
}
