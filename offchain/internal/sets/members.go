package sets

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// SetError is a transaction that failed at its message for one set, and so changed no set.
type SetError struct {
	Deal uint64
	Err  error
}

func (e *SetError) Error() string { return fmt.Sprintf("deal %d: %v", e.Deal, e.Err) }

func (e *SetError) Unwrap() error { return e.Err }

// Ref names a member of a set.
type Ref struct {
	Deal uint64
	File por.FileID
}

// Add makes files members of their sets in one transaction, so that all join or none
// does. It is safe to repeat: it passes over files that are members already. If one set
// refuses, the error is a *SetError, and the receipts for the others are still good.
func (o Owner) Add(ctx context.Context, receipts ...types.MemberReceipt) error {
	for _, receipt := range receipts {
		if id := receipt.Offer.File.ID; len(id) != len(por.FileID{}) {
			return &SetError{receipt.Offer.DealID, types.ErrInvalidOffer.Wrapf("a file id has 32 bytes, not %d", len(id))}
		}
	}
	return change[types.MemberReceipt]{
		ref: func(r types.MemberReceipt) Ref { return Ref{r.Offer.DealID, por.FileID(r.Offer.File.ID)} },
		message: func(deal uint64, receipts []types.MemberReceipt) sdk.Msg {
			return &types.MsgAddFiles{Owner: o.Sender.Address(), DealID: deal, Receipts: receipts}
		},
		done: func(member *types.Member) bool { return member != nil && !member.Dropped() },
	}.send(ctx, o, receipts)
}

// Drop makes members leave their sets, in one transaction. It is safe to repeat: it
// passes over files that are dropped or gone. If one set refuses, the error is a *SetError.
func (o Owner) Drop(ctx context.Context, members ...Ref) error {
	return change[Ref]{
		ref: func(r Ref) Ref { return r },
		message: func(deal uint64, members []Ref) sdk.Msg {
			msg := &types.MsgDropFiles{Owner: o.Sender.Address(), DealID: deal}
			for _, member := range members {
				msg.FileIDs = append(msg.FileIDs, member.File[:])
			}
			return msg
		},
		done: func(member *types.Member) bool { return member == nil || member.Dropped() },
	}.send(ctx, o, members)
}

// change is one kind of change to the members of sets. An item concerns one member.
type change[Item any] struct {
	ref     func(Item) Ref
	message func(deal uint64, items []Item) sdk.Msg
	// done reports whether a member is as the change would leave it. It is nil if the set does not hold the file.
	done func(*types.Member) bool
}

// send sends one message for each set. It reads the members only after a failure,
// and then sends again if some items turn out to be done.
func (c change[Item]) send(ctx context.Context, o Owner, items []Item) error {
	for len(items) > 0 {
		bySet := map[uint64][]Item{}
		for _, item := range items {
			deal := c.ref(item).Deal
			bySet[deal] = append(bySet[deal], item)
		}
		deals := slices.Sorted(maps.Keys(bySet))
		msgs := make([]sdk.Msg, len(deals))
		for i, deal := range deals {
			msgs[i] = c.message(deal, bySet[deal])
		}
		_, sendErr := o.Sender.Send(ctx, msgs...)
		if sendErr == nil {
			return nil
		}
		if index, ok := chain.FailedMessage(sendErr); ok && index < len(deals) {
			sendErr = &SetError{deals[index], sendErr}
		}
		left, err := c.undone(ctx, o, items)
		if err != nil || len(left) == len(items) {
			return sendErr
		}
		items = left
	}
	return nil
}

func (c change[Item]) undone(ctx context.Context, o Owner, items []Item) (left []Item, _ error) {
	for _, item := range items {
		ref := c.ref(item)
		member, err := o.Chain.Member(ctx, ref.Deal, ref.File)
		if err != nil && !errors.Is(err, chain.ErrNotFound) {
			return nil, err
		}
		if err == nil && !c.done(&member) || err != nil && !c.done(nil) {
			left = append(left, item)
		}
	}
	return left, nil
}
