package placement

import (
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
)

// Placement is a volume with the deals of its shares.
type Placement struct {
	Volume
	Hashes []erasure.Hash
	// Shares has the deals of each share, newest first.
	Shares [][]Deal
}

// Placement returns a volume's deals, which the caller does not change, or nil if it never had one.
func (s State) Placement(id VolumeID) *Placement { return s.placements[id] }

// Placements lists what Volumes does.
func (s State) Placements() []*Placement {
	stocks := make([]*Placement, len(s.Volumes))
	for i, v := range s.Volumes {
		stocks[i] = s.placements[v.ID]
	}
	return stocks
}

// Deals yields every deal of the volume with the number of its share.
func (s *Placement) Deals() iter.Seq2[int, Deal] {
	return func(yield func(int, Deal) bool) {
		for share, deals := range s.Shares {
			for _, deal := range deals {
				if !yield(share, deal) {
					return
				}
			}
		}
	}
}

// Copies returns the newest deal over each upload of a share, newest first.
func (s *Placement) Copies(share int) []Deal {
	var copies []Deal
	for _, deal := range s.Shares[share] {
		if !slices.ContainsFunc(copies, func(c Deal) bool { return c.File == deal.File }) {
			copies = append(copies, deal)
		}
	}
	return copies
}

// State reads the vault from the chain. It is never older than what this Shelf
// has done. The caller does not change it.
func (s *Client) State(ctx context.Context) (State, error) {
	ledger, err := s.network.Ledger(ctx)
	if err != nil {
		return State{}, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.state.placements == nil || ledger.Height > s.state.Height {
		state, err := s.arrange(ledger)
		if err != nil {
			return State{}, err
		}
		s.state = state
	}
	return s.state, nil
}

// arrange sorts the deals into the policy and the volumes.
func (s *Client) arrange(ledger Ledger) (state State, err error) {
	state = State{Height: ledger.Height, BlockTime: ledger.BlockTime, placements: map[VolumeID]*Placement{}}
	var (
		policy Deal
		stocks []*Placement
	)
	for _, deal := range ledger.Deals {
		if manifest.IsPolicy(deal.Label) {
			policy = deal
			continue
		}
		share, known := s.shares[deal.ID]
		if !known {
			if share, err = manifest.ParseShare(deal.Label); err != nil {
				return State{}, fmt.Errorf("deal %d: %w", deal.ID, err)
			}
			s.shares[deal.ID] = share
		}
		stock := state.placements[share.Volume]
		if stock == nil {
			stock = newStock(share)
			state.placements[share.Volume], stocks = stock, append(stocks, stock)
		}
		// Two runs that raced over a change of the spread may disagree. The first deal decides.
		if share.Spread == stock.Spread && slices.Equal(share.Hashes, stock.Hashes) {
			stock.Shares[share.Number] = append(stock.Shares[share.Number], deal)
		}
	}
	if policy.Label == nil {
		return State{}, ErrNoPolicy
	}
	if state.Policy, err = manifest.ParsePolicy(policy.Label); err != nil {
		return State{}, fmt.Errorf("the policy in deal %d: %w", policy.ID, err)
	}

	setStates(state.placements)
	for _, stock := range stocks {
		for _, deals := range stock.Shares {
			slices.Reverse(deals)
		}
		state.Volumes = append(state.Volumes, stock.Volume)
	}
	return state, nil
}

func newStock(share manifest.Share) *Placement {
	return &Placement{
		Volume: Volume{ID: share.Volume, Size: share.Size, Spread: share.Spread, Replaces: share.Replaces},
		Hashes: share.Hashes, Shares: make([][]Deal, share.Spread.N),
	}
}

// stock returns a volume's deals as last seen, or as they are now if it is new.
func (s *Client) stock(ctx context.Context, id VolumeID) (*Placement, error) {
	s.mu.Lock()
	stock := s.state.Placement(id)
	s.mu.Unlock()
	if stock != nil {
		return stock, nil
	}
	state, err := s.State(ctx)
	if err == nil && state.Placement(id) == nil {
		err = fmt.Errorf("%w of volume %s: it has no deal", ErrLost, id)
	}
	return state.Placement(id), err
}
