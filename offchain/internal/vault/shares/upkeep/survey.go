package upkeep

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
)

// recoveryProbes is how many probes in a row end an outage. One alone would often
// miss what a server withholds, and so start its patience anew.
const recoveryProbes = 8

// history is what earlier passes have seen of uploads.
type history struct {
	// served has those that are trusted.
	served  map[por.FileID]time.Time
	outages outages
}

// survey is one look at the chain and the servers.
type survey struct {
	facts
	serial bool
	past   history
	policy placement.Policy
	batch  *placement.DealMaker
	// answered has each server that was asked, and whether it answered at all.
	answered map[string]bool
}

// blind reports whether no server has answered, which says more of our own connection than of them.
func (s *survey) blind() bool {
	return len(s.answered) > 0 && !slices.Contains(slices.Collect(maps.Values(s.answered)), true)
}

// probes has what came of asking for uploads, so that none is asked for twice in a pass.
type probes map[por.FileID]error

// look reads the chain, and asks for the shares of live volumes. An upload that is
// trusted is not asked for, if nothing is to change about its share and its server hands over another such.
func look(ctx context.Context, s *placement.Client, known probes, past history) (*survey, error) {
	state, err := s.CurrentState(ctx)
	if err != nil {
		return nil, err
	}
	v := &survey{serial: s.Serial(), past: past, policy: state.Policy, answered: map[string]bool{}, facts: facts{
		height: state.Height, blockTime: state.BlockTime, stocks: state.Placements(), eligible: map[string]bool{}, sights: map[por.FileID]sight{},
	}}
	if v.batch, err = s.NewDealMaker(ctx, state); err != nil {
		return nil, err
	}
	for account, server := range v.batch.Servers {
		v.eligible[account] = !server.Retiring
	}

	var first, spared []placement.Deal
	samples := map[string]por.FileID{}
	for _, deals := range v.liveShares() {
		lasting := slices.DeleteFunc(slices.Clone(deals), func(d placement.Deal) bool { return d.Status.Ended() || d.Noticed })
		for _, deal := range lasting {
			_, probed := known[deal.File]
			switch _, sampled := samples[deal.Server]; {
			case len(lasting) > 1 || past.served[deal.File].IsZero() || sampled && probed:
				first = append(first, deal)
			case !sampled:
				first, samples[deal.Server] = append(first, deal), deal.File
			default:
				spared, v.sights[deal.File] = append(spared, deal), sight{legible: true}
			}
		}
	}
	if err := v.probe(ctx, s, known, first); err != nil {
		return nil, err
	}
	doubted := slices.DeleteFunc(spared, func(d placement.Deal) bool { return known[samples[d.Server]] == nil })
	if err := v.probe(ctx, s, known, doubted); err != nil {
		return nil, err
	}
	// A share exists while its server hands it over, whatever has become of its deal.
	var rest []placement.Deal
	for _, deals := range v.liveShares() {
		if !slices.ContainsFunc(deals, func(d placement.Deal) bool { return v.good(d) && v.served(d) }) {
			rest = append(rest, deals...)
		}
	}
	if err := v.probe(ctx, s, known, rest); err != nil {
		return nil, err
	}
	return v, v.tryParity(ctx, s)
}

// liveShares lists the deals of each share of each live volume.
func (s *survey) liveShares() (shares [][]placement.Deal) {
	for _, stock := range s.stocks {
		if stock.Kept() {
			shares = append(shares, stock.Shares...)
		}
	}
	return shares
}

func (s *survey) probe(ctx context.Context, on *placement.Client, known probes, deals []placement.Deal) error {
	var unknown []placement.Deal
	for _, deal := range deals {
		if _, probed := known[deal.File]; probed {
			continue
		}
		if answered, asked := s.answered[deal.Server]; asked && !answered {
			known[deal.File] = fmt.Errorf("server %s: %w", deal.Server, placement.ErrSilent)
		} else {
			unknown = append(unknown, deal)
		}
	}
	for range recoveryProbes {
		results, err := on.Probe(ctx, unknown)
		if err != nil {
			return err
		}
		maps.Copy(known, results)
		unknown = slices.DeleteFunc(unknown, func(d placement.Deal) bool { return known[d.File] != nil || !s.past.outages.has(d.File) })
	}
	for _, deal := range deals {
		err := known[deal.File]
		s.sights[deal.File] = sight{err: err, legible: err == nil}
		s.answered[deal.Server] = s.answered[deal.Server] || !errors.Is(err, placement.ErrSilent)
	}
	return nil
}

// tryParity counts the damaged shares of a volume that would be lost without them, if it can be read.
func (s *survey) tryParity(ctx context.Context, on *placement.Client) error {
	for _, stock := range s.stocks {
		if !stock.Kept() || s.margin(stock) >= 0 {
			continue
		}
		count := func(legible bool) {
			for _, deal := range stock.Deals() {
				if err := s.sights[deal.File].err; errors.Is(err, placement.ErrDamaged) {
					s.sights[deal.File] = sight{err: err, legible: legible}
				}
			}
		}
		if count(true); s.margin(stock) < 0 {
			count(false)
		} else if err := on.Readable(ctx, stock.Volume); errors.Is(err, placement.ErrLost) {
			count(false)
		} else if err != nil {
			return err
		}
	}
	return nil
}
