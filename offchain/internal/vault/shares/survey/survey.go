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

// recoveryProbes is how many probes in a row a copy must pass to end its outage. A single probe
// would often miss the part that a server withholds, and the patience would start again.
const recoveryProbes = 8

// history is what is known of the copies before a survey.
type history struct {
	// probes has the result of each probe of this pass, so that no copy is probed twice. The survey adds its own.
	probes map[por.FileID]error
	// servedAt has the chain's time at which an earlier pass last saw a copy handed over.
	servedAt map[por.FileID]time.Time
	outages  outages
	// repaired has the copies that this pass has tried to repair.
	repaired map[por.FileID]bool
}

// survey is one look at the chain and the servers.
type survey struct {
	facts
	client *placement.Client
	config Config
	past   history
	policy placement.Policy
	maker  *placement.DealMaker
	// now is the chain's time.
	now time.Time
	// answered has each server that was probed, and whether it answered at all.
	answered map[string]bool
	// outages is past.outages, brought up to date.
	outages outages
}

// newSurvey reads the chain and probes the shares of the volumes that upkeep looks after. It changes nothing.
func newSurvey(ctx context.Context, client *placement.Client, config Config, past history) (*survey, error) {
	state, err := client.CurrentState(ctx)
	if err != nil {
		return nil, err
	}
	s := &survey{
		client: client, config: config, past: past, policy: state.Policy, now: client.ChainTime(), answered: map[string]bool{}, outages: past.outages,
		facts: facts{
			height: state.Height, blockTime: state.BlockTime, placements: state.Placements(),
			eligible: map[string]bool{}, copies: map[por.FileID]copyState{},
		},
	}
	if s.maker, err = client.NewDealMaker(ctx, state); err != nil {
		return nil, err
	}
	for account, server := range s.maker.Servers {
		s.eligible[account] = !server.Retiring
	}
	for _, step := range []func(context.Context) error{s.probeRunning, s.probeOthers, s.tryParity} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	if !s.offline() {
		s.applyPatience()
	}
	return s, nil
}

// offline reports whether no server has answered. That is more likely our connection's fault than theirs.
func (s *survey) offline() bool {
	return len(s.answered) > 0 && !slices.Contains(slices.Collect(maps.Values(s.answered)), true)
}

// silent reports whether a server was probed and did not answer.
func (s *survey) silent(server string) bool {
	answered, asked := s.answered[server]
	return asked && !answered
}

// trusted reports whether a copy was handed over so recently that it need not be probed.
func (s *survey) trusted(file por.FileID) bool {
	at, served := s.past.servedAt[file]
	return served && s.now.Sub(at).Abs() < s.config.Trust
}

// probeRunning probes the copies that have a running deal. Of the trusted copies on a server it probes one
// as a sample, and the others only if that fails. Trust does not apply to a share with two running
// deals, since one of them is about to be ended.
func (s *survey) probeRunning(ctx context.Context) error {
	var first, skipped []placement.Deal
	samples := map[string]por.FileID{}
	for _, deals := range s.keptShares() {
		running := slices.DeleteFunc(slices.Clone(deals), func(d placement.Deal) bool { return !d.Running() })
		for _, deal := range running {
			_, probed := s.past.probes[deal.File]
			switch _, sampled := samples[deal.Server]; {
			case len(running) > 1 || !s.trusted(deal.File) || sampled && probed:
				first = append(first, deal)
			case !sampled:
				first, samples[deal.Server] = append(first, deal), deal.File
			default:
				skipped, s.copies[deal.File] = append(skipped, deal), copyState{readable: true}
			}
		}
	}
	if err := s.probe(ctx, first); err != nil {
		return err
	}
	return s.probe(ctx, slices.DeleteFunc(skipped, func(d placement.Deal) bool { return s.past.probes[samples[d.Server]] == nil }))
}

// probeOthers probes every copy of each share that is not handed over under a good deal.
// A share exists for as long as a server hands it over, whatever has become of its deal.
func (s *survey) probeOthers(ctx context.Context) error {
	var others []placement.Deal
	for _, deals := range s.keptShares() {
		if !slices.ContainsFunc(deals, func(d placement.Deal) bool { return s.good(d) && s.served(d) }) {
			others = append(others, deals...)
		}
	}
	return s.probe(ctx, others)
}

// probe records the state of the deals' copies, and asks the servers for those that this pass has not probed yet.
func (s *survey) probe(ctx context.Context, deals []placement.Deal) error {
	known := s.past.probes
	var unknown []placement.Deal
	for _, deal := range deals {
		switch _, probed := known[deal.File]; {
		case probed:
		case s.silent(deal.Server):
			known[deal.File] = fmt.Errorf("server %s: %w", deal.Server, placement.ErrSilent)
		default:
			unknown = append(unknown, deal)
		}
	}
	for range recoveryProbes {
		results, err := s.client.Probe(ctx, unknown)
		if err != nil {
			return err
		}
		maps.Copy(known, results)
		unknown = slices.DeleteFunc(unknown, func(d placement.Deal) bool {
			_, wasFailing := s.past.outages.find(d.File)
			return known[d.File] != nil || !wasFailing
		})
	}
	for _, deal := range deals {
		err := known[deal.File]
		s.copies[deal.File] = copyState{err: err, readable: err == nil}
		s.answered[deal.Server] = s.answered[deal.Server] || !errors.Is(err, placement.ErrSilent)
	}
	return nil
}

// tryParity looks at each volume that has fewer than k intact shares. If the parity within its
// damaged copies makes up for that, and a trial read confirms it, those copies count as readable.
func (s *survey) tryParity(ctx context.Context) error {
	for _, p := range s.placements {
		if !p.Kept() || s.margin(p) >= 0 {
			continue
		}
		markDamaged := func(readable bool) {
			for _, deal := range p.Deals() {
				if err := s.copies[deal.File].err; errors.Is(err, placement.ErrDamaged) {
					s.copies[deal.File] = copyState{err: err, readable: readable}
				}
			}
		}
		if markDamaged(true); s.margin(p) < 0 {
			markDamaged(false)
		} else if err := s.client.Readable(ctx, p.Volume); errors.Is(err, placement.ErrLost) {
			markDamaged(false)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// applyPatience updates the outages, and decides for each failing copy whether to repair it, wait for it or give it up.
func (s *survey) applyPatience() {
	s.outages = outages{}
	for file, state := range s.copies {
		if state.err == nil {
			continue
		}
		o, known := s.past.outages.find(file)
		if !known || o.Since.After(s.now) {
			o.Since = s.now
		}
		o.Repaired = o.Repaired || s.past.repaired[file]
		state.repairable = errors.Is(state.err, placement.ErrDamaged) && !o.Repaired
		state.givenUp = !state.repairable && s.now.Sub(o.Since) >= s.config.Patience
		s.outages[outageKey(file)], s.copies[file] = o, state
	}
}
