// Package survey looks at a vault's deals and asks its servers for their shares.
// The result is the facts from which upkeep plans. It changes nothing on chain.
package survey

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

// Config says how servers are judged.
type Config struct {
	// Patience is how long a server may fail to hand a share over before the share is given up. With zero, one failure is enough.
	Patience time.Duration
	// Trust is how long a copy that was handed over need not be probed again.
	Trust time.Duration
}

// History is what is known of the copies before a survey.
type History struct {
	// Probes has the result of each probe of this pass, so that no copy is probed twice. The survey adds its own.
	Probes map[por.FileID]error
	// ServedAt has the chain's time at which an earlier pass last saw a copy handed over.
	ServedAt map[por.FileID]time.Time
	Record   Record
	// Repaired has the copies that this pass has tried to repair, and whether their server answered.
	Repaired map[por.FileID]bool
}

// Survey is one look at the chain and the servers.
type Survey struct {
	Facts
	// Chooser has the policy's providers. Its orders are for deals over one file.
	Chooser *placement.Chooser
	// Now is the chain's time.
	Now time.Time
	// Record is History.Record, brought up to date.
	Record Record

	client *placement.Client
	config Config
	past   History
	// answered has each server that was probed, and whether it answered at all.
	answered map[string]bool
}

// Take reads the chain and probes the shares of the volumes that upkeep looks after.
func Take(ctx context.Context, client *placement.Client, config Config, past History) (*Survey, error) {
	state, err := client.CurrentState(ctx)
	if err != nil {
		return nil, err
	}
	s := &Survey{
		Now: client.ChainTime(), Record: past.Record, client: client, config: config, past: past, answered: map[string]bool{},
		Facts: Facts{
			State: state, Placed: state.Placements(), Released: client.Released(),
			Eligible: map[string]bool{}, Distrusted: map[string]bool{}, Copies: map[por.FileID]Copy{},
		},
	}
	if s.Chooser, err = client.NewChooser(ctx, state, placement.Format1); err != nil {
		return nil, err
	}
	for account, server := range s.Chooser.Servers {
		s.Eligible[account] = !server.Retiring
	}
	for _, step := range []func(context.Context) error{s.probeRunning, s.probeOthers, s.askForDamage, s.readDamageNotes, s.tryDamaged} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	if !s.Offline() {
		s.applyPatience()
		s.judgeServers()
	}
	return s, nil
}

// Offline reports whether no server has answered. That is more likely our connection's fault than theirs.
func (s *Survey) Offline() bool {
	return len(s.answered) > 0 && !slices.Contains(slices.Collect(maps.Values(s.answered)), true)
}

// Silent reports whether a server was probed and did not answer.
func (s *Survey) Silent(server string) bool {
	answered, asked := s.answered[server]
	return asked && !answered
}

// Trusted reports whether a copy was handed over so recently that it need not be probed.
func (s *Survey) Trusted(file por.FileID) bool {
	at, served := s.past.ServedAt[file]
	return served && s.Now.Sub(at).Abs() < s.config.Trust
}

// probeRunning probes the copies that have a running deal. Of the trusted copies on a server it probes one
// as a sample, and the others only if that fails. Trust does not apply to a share with two running
// deals, since one of them is about to be ended.
func (s *Survey) probeRunning(ctx context.Context) error {
	var first, skipped []placement.Deal
	samples := map[string]por.FileID{}
	for _, deals := range s.KeptShares() {
		running := slices.DeleteFunc(slices.Clone(deals), func(d placement.Deal) bool { return !d.Running() })
		for _, deal := range running {
			_, probed := s.past.Probes[deal.File]
			switch _, sampled := samples[deal.Server]; {
			case len(running) > 1 || !s.Trusted(deal.File) || sampled && probed:
				first = append(first, deal)
			case !sampled:
				first, samples[deal.Server] = append(first, deal), deal.File
			default:
				skipped, s.Copies[deal.File] = append(skipped, deal), Copy{Readable: true}
			}
		}
	}
	if err := s.probe(ctx, first); err != nil {
		return err
	}
	return s.probe(ctx, slices.DeleteFunc(skipped, func(d placement.Deal) bool { return s.past.Probes[samples[d.Server]] == nil }))
}

// probeOthers probes every copy of each share that is not handed over under a good deal.
// A share exists for as long as a server hands it over, whatever has become of its deal.
func (s *Survey) probeOthers(ctx context.Context) error {
	var others []placement.Deal
	for _, deals := range s.KeptShares() {
		if !slices.ContainsFunc(deals, func(d placement.Deal) bool { return s.Good(d) && s.Served(d) }) {
			others = append(others, deals...)
		}
	}
	return s.probe(ctx, others)
}

// probe records the state of the deals' copies, and asks the servers for those that this pass has not probed yet.
func (s *Survey) probe(ctx context.Context, deals []placement.Deal) error {
	known := s.past.Probes
	var unknown []placement.Deal
	for _, deal := range deals {
		switch _, probed := known[deal.File]; {
		case probed:
		case s.Silent(deal.Server):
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
			_, wasFailing := s.past.Record.FailingSince(d.File)
			return known[d.File] != nil || !wasFailing
		})
	}
	for _, deal := range deals {
		err := known[deal.File]
		s.Copies[deal.File] = Copy{Err: err, Readable: err == nil}
		s.answered[deal.Server] = s.answered[deal.Server] || !errors.Is(err, placement.ErrSilent)
	}
	return nil
}

// tryDamaged looks at each volume that has fewer than k intact shares. If the intact parts of its damaged
// copies, or the parity within them, make up for that, and a trial read confirms it, those copies count as readable.
func (s *Survey) tryDamaged(ctx context.Context) error {
	for _, p := range s.Placed {
		if !p.Kept() || s.Margin(p) >= 0 {
			continue
		}
		markDamaged := func(readable bool) {
			for _, deal := range p.Deals() {
				if state := s.Copies[deal.File]; errors.Is(state.Err, placement.ErrDamaged) {
					state.Readable = readable
					s.Copies[deal.File] = state
				}
			}
		}
		if markDamaged(true); s.Margin(p) < 0 {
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
func (s *Survey) applyPatience() {
	s.Record.outages = map[string]outage{}
	for file, state := range s.Copies {
		if state.Err == nil {
			continue
		}
		o, known := s.past.Record.outages[outageKey(file)]
		if !known || o.Since.After(s.Now) {
			o.Since = s.Now
		}
		answered, tried := s.past.Repaired[file]
		o.Repaired = o.Repaired || answered
		// A server's scrub may find more damage after a repair, so what it reports is repaired for as long as the patience lasts.
		patient := s.Now.Sub(o.Since) < s.config.Patience
		state.Repairable = errors.Is(state.Err, placement.ErrDamaged) && !tried && (!o.Repaired || state.Reported && patient)
		state.GivenUp = !state.Repairable && !patient
		s.Record.outages[outageKey(file)], s.Copies[file] = o, state
	}
}
