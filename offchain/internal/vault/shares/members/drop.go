package members

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/pass"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/survey"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// dropAtOnce is about how many members are dropped in one transaction.
	dropAtOnce = 256
	// dropsPerDeal is how many drops take about the gas of making one deal.
	dropsPerDeal = 4
	// demandedChunks is how many chunks are demanded of a set before its lost shares are dropped. One is
	// enough to make a server that has lost them pay, and each costs the gas of a large transaction.
	demandedChunks = 3
)

// dropSuperseded drops members that have a later one, and reports whether it tried to drop any.
// If some were given up, it first demands chunks of them: a drop would let their server off.
func (s step) dropSuperseded(ctx context.Context, members []placement.Deal) bool {
	members = slices.DeleteFunc(members, func(m placement.Deal) bool {
		return s.pass.Repeats(pass.Attempt{What: "drop", Deal: m.ID, File: m.File})
	})
	if len(members) == 0 {
		return false
	}
	for _, set := range s.Sets {
		withheld := func(m placement.Deal) bool { return m.ID == set.ID && s.withheld(m) }
		lost := slices.DeleteFunc(slices.Clone(members), func(m placement.Deal) bool { return !withheld(m) })
		if len(lost) == 0 || set.Status != types.StatusActive || set.Demanded || set.DemandsLeft < set.Quota {
			continue // One round of demands in a period is enough.
		}
		switch err := s.demandSome(ctx, set, lost); {
		case errors.Is(err, placement.ErrNotNow):
			members = slices.DeleteFunc(members, withheld) // A later pass demands and drops them.
		case errors.Is(err, placement.ErrCoins):
			s.client.Noticef("No chunk is demanded of server %s before its shares are dropped: %v.", set.Server, err)
		case err != nil:
			members = slices.DeleteFunc(members, withheld)
			s.pass.Fail(fmt.Errorf("demand chunks of set %d: %w", set.ID, err))
		}
	}
	for batch := range slices.Chunk(members, dropAtOnce) {
		s.pass.Fail(s.drop(ctx, batch, "now kept elsewhere"))
	}
	return true
}

// withheld reports whether a member has been failing for longer than the patience.
func (f facts) withheld(member placement.Deal) bool { return f.Copies[member.File].GivenUp }

// demandSome demands a few chunks of the members that a set's server does not hand over. It does not wait for them.
func (s step) demandSome(ctx context.Context, set placement.Set, lost []placement.Deal) error {
	// The height picks the members and the chunks, so that a server cannot keep just those that will be demanded.
	left := min(demandedChunks, set.DemandsLeft)
	for i := range min(len(lost), left) {
		member := lost[(int(s.Height)+i)%len(lost)]
		chunks := s.missingChunks(ctx, member, max(left/len(lost), 1))
		cost, err := s.client.Network().PriceDemand(ctx, set, len(chunks))
		if err != nil {
			return err
		}
		if err := s.client.Afford(ctx, cost.Total()); err != nil {
			return err
		}
		if err := s.client.Pay(ctx, cost, func() error {
			_, err := s.client.Network().Demand(ctx, member, chunks)
			return err
		}); err != nil {
			return err
		}
		s.pass.Count(pass.Done{Demanded: len(chunks)}, "Demanded %s of set %d on chain. Server %s must answer within %d blocks, or lose its bond.",
			human.Plural(len(chunks), "chunk"), set.ID, set.Server, set.Window)
	}
	return nil
}

// missingChunks returns up to so many chunks that a member's server does not hand over, as far as that can be told.
func (s step) missingChunks(ctx context.Context, member placement.Deal, most int) []uint64 {
	total, state := layout3.Chunks(member.Size), s.Copies[member.File]
	missing := state.Damaged
	if len(missing) == 0 && errors.Is(state.Err, placement.ErrDamaged) {
		missing, _ = s.client.Network().Check(ctx, member, 1) // If the server does not even allow that, any chunk will do.
	}
	missing = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(missing))), func(chunk uint64) bool { return chunk >= total })
	if len(missing) == 0 {
		for chunk := range total {
			missing = append(missing, chunk)
		}
	}
	first := int(s.Height) % len(missing)
	return slices.Concat(missing[first:], missing[:first])[:min(most, len(missing))]
}

// dropReplaced drops the members of the volumes that were replaced, and reports whether it tried to drop any.
func (s step) dropReplaced(ctx context.Context) bool {
	volumes, retire := s.volumesToDrop()
	untried := false
	for _, p := range volumes {
		untried = !s.pass.Repeats(pass.Attempt{What: "drop", Share: survey.ShareID{Volume: p.ID}}) || untried
	}
	if untried {
		s.pass.Fail(s.dropInOrder(ctx, volumes, retire))
	}
	return untried
}

// dropInOrder stops at the first failure, since each step makes the next one safe. All members of a volume go in one transaction.
func (s step) dropInOrder(ctx context.Context, volumes []*placement.Placement, retire []placement.VolumeID) error {
	for list := range slices.Chunk(retire, manifest.MaxRetired) {
		label, err := manifest.Retirement(list).Label()
		if err == nil {
			err = s.client.Publish(ctx, s.Policy, label)
		}
		if err != nil {
			return fmt.Errorf("record that volumes of format 1 are replaced: %w", err)
		}
	}
	var batch []placement.Deal
	for i, p := range volumes {
		for _, deal := range p.Deals() {
			if deal.Member {
				batch = append(batch, deal)
			}
		}
		if len(batch) >= dropAtOnce || i == len(volumes)-1 {
			if err := s.drop(ctx, batch, "of replaced volumes"); err != nil {
				return err
			}
			batch = nil
		}
	}
	return nil
}

func (s step) drop(ctx context.Context, members []placement.Deal, which string) error {
	s.pass.CoverGas(ctx, s.State, 1+len(members)/dropsPerDeal)
	if err := s.client.Network().Drop(ctx, members); err != nil {
		return fmt.Errorf("drop %s %s: %w", human.Plural(len(members), "share"), which, err)
	}
	s.pass.Count(pass.Done{Dropped: len(members)}, "Dropped %s %s.", human.Plural(len(members), "share"), which)
	return nil
}

// checkpoint lets readers skip the deals of format 1 once none of them matters, and reports whether it tried to.
func (s step) checkpoint(ctx context.Context) bool {
	if !s.needsCheckpoint() || s.pass.Repeats(pass.Attempt{What: "checkpoint"}) {
		return false
	}
	if err := s.client.Publish(ctx, s.Policy, s.Checkpoint.Label()); err != nil {
		s.pass.Fail(fmt.Errorf("record that no deal of format 1 is needed any more: %w", err))
	} else {
		s.pass.Count(pass.Done{}, "No deal of format 1 is needed any more, so the vault no longer reads them.")
	}
	return true
}
