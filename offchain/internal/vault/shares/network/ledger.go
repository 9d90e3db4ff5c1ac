package network

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// A list is often needed only as far as its first few deals.
	firstPageSize, pageSize = 32, 250
	// openBlocks is how long an auditor has to open a deal before another is asked.
	openBlocks = 100
)

// ledger is the deals as last read. Those that had ended are not read again.
type ledger struct {
	mu sync.Mutex
	placement.Ledger
}

// dealSource is the part of a chain that has the deals.
type dealSource interface {
	NewestDeals(ctx context.Context, height int64, party string, role types.Party, status types.DealStatus, cursor []byte, limit uint64) ([]types.Deal, []byte, error)
	Deal(ctx context.Context, id uint64) (types.QueryDealResponse, error)
}

// Ledger implements shelf.Network.
func (n *Network) Ledger(ctx context.Context) (placement.Ledger, error) {
	rules, err := n.rules(ctx)
	if err != nil {
		return placement.Ledger{}, err
	}
	l := &n.ledger
	l.mu.Lock()
	defer l.mu.Unlock()
	height, err := n.chain.Height(ctx)
	if err != nil || height == l.Height {
		return l.Ledger, err
	}
	deals, err := n.update(ctx, n.chain, l.Deals, height)
	if err != nil {
		return placement.Ledger{}, err
	}
	l.Ledger = placement.Ledger{Height: height, BlockTime: rules.BlockTime, Deals: deals}
	return l.Ledger, nil
}

// update returns the deals at a height, given those at an earlier one.
func (n *Network) update(ctx context.Context, source dealSource, known []placement.Deal, height int64) ([]placement.Deal, error) {
	var last uint64
	if len(known) > 0 {
		last = known[len(known)-1].ID
	}
	newer, err := n.dealsAfter(ctx, source, last, types.StatusUnspecified, height)
	if err != nil {
		return nil, err
	}
	running := map[uint64]placement.Deal{}
	if oldest := slices.IndexFunc(known, func(d placement.Deal) bool { return !d.Status.Ended() }); oldest >= 0 {
		for _, status := range []types.DealStatus{types.StatusProposed, types.StatusActive} {
			listed, err := n.dealsAfter(ctx, source, known[oldest].ID-1, status, height)
			if err != nil {
				return nil, err
			}
			for _, deal := range listed {
				running[deal.ID] = deal
			}
		}
	}
	deals := slices.Concat(known, newer)
	for i, before := range known {
		if deal, runs := running[before.ID]; runs {
			deals[i] = deal
		} else if !before.Status.Ended() {
			// It has ended since, and so is the same at any later height.
			state, err := source.Deal(ctx, before.ID)
			if err != nil {
				return nil, err
			}
			if deals[i], err = n.view(state.Deal, height); err != nil {
				return nil, err
			}
		}
	}
	return deals, nil
}

func (n *Network) dealsAfter(ctx context.Context, source dealSource, id uint64, status types.DealStatus, height int64) ([]placement.Deal, error) {
	var deals []placement.Deal
	for cursor, size := []byte(nil), uint64(firstPageSize); ; size = pageSize {
		page, next, err := source.NewestDeals(ctx, height, n.Account(), types.PartyOwner, status, cursor, size)
		if err != nil {
			return nil, err
		}
		for _, deal := range page {
			if deal.ID <= id {
				next = nil
				break
			}
			switch view, err := n.view(deal, height); {
			case err == nil:
				deals = append(deals, view)
			case errors.Is(err, layout.ErrVersion) && deal.File.Manifest[0] > layoutVersion:
				return nil, fmt.Errorf("deal %d: %w", deal.ID, err)
			}
			// Any other deal was made with the account's key, and not by a vault.
		}
		if cursor = next; len(cursor) == 0 {
			slices.Reverse(deals)
			return deals, nil
		}
	}
}

// layoutVersion is that of a vault's files.
const layoutVersion = 2

// view opens a deal's manifest.
func (n *Network) view(deal types.Deal, height int64) (placement.Deal, error) {
	var file por.FileID
	copy(file[:], deal.File.ID)
	opened, err := n.config.Secret.OpenLinearManifest(file, deal.File.Manifest)
	return placement.Deal{
		ID: deal.ID, Status: deal.Status, Server: deal.Server, Auditor: deal.Auditor,
		File: file, Suite: deal.Terms.Suite, Size: opened.Size, Label: []byte(opened.Name),
		Created: deal.CreatedHeight, Opened: deal.OpenedHeight, End: deal.EarliestEnd(height),
		Dismissed: deal.AuditorDismissed, Noticed: deal.UnderNotice(), Endable: endable(deal), Refund: deal.Paid.Owner,
	}, err
}

func endable(deal types.Deal) bool { return deal.CheckEnd() == nil }

// Await implements shelf.Network.
func (n *Network) Await(ctx context.Context, deal placement.Deal) (bool, error) {
	for {
		state, err := n.chain.Deal(ctx, deal.ID)
		if err != nil {
			return false, err
		}
		if state.Deal.Status != types.StatusProposed || state.Height > deal.Created+openBlocks {
			return state.Deal.OpenedHeight != 0, nil
		}
		if _, err := n.chain.WaitHeight(ctx, state.Height+1); err != nil {
			return false, err
		}
	}
}

// End implements shelf.Network.
func (n *Network) End(ctx context.Context, deal placement.Deal) error {
	_, sendErr := n.sender.Send(ctx, &types.MsgEndDeal{Owner: n.Account(), DealID: deal.ID})
	if sendErr == nil {
		return nil
	}
	// Another upkeep may have been quicker, or the deal has come to its last periods.
	if state, err := n.chain.Deal(ctx, deal.ID); err == nil && !endable(state.Deal) {
		return nil
	}
	return fmt.Errorf("end deal %d: %w", deal.ID, orCoins(sendErr))
}

// orCoins marks a transaction that failed for want of coins.
func orCoins(err error) error {
	if errors.Is(err, sdkerrors.ErrInsufficientFunds) {
		return fmt.Errorf("%w: %w", placement.ErrCoins, err)
	}
	return err
}
