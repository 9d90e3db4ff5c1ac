package members

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/pass"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// spotChunks is how many random chunks are fetched from a server that has reported damage. A server that has
// deleted a thousandth of its data, and reports only what was sampled, is then found out seven times in eight.
const spotChunks = 2048

// repairSets repairs the sets' own files, and reports whether any needed it.
func (s step) repairSets(ctx context.Context) (tried bool) {
	for _, set := range s.damagedSets() {
		if s.pass.Repeats(pass.Attempt{What: "repair", Deal: set.ID}) {
			continue
		}
		tried = true
		err := s.client.Network().RepairSet(ctx, set)
		if s.pass.NoteRepair(set.File, err); err != nil {
			s.pass.Fail(fmt.Errorf("repair the own file of set %d: %w", set.ID, err))
		} else {
			s.pass.Count(pass.Done{Repaired: 1}, "Repaired the own file of set %d on server %s.", set.ID, set.Server)
		}
	}
	return tried
}

// repairShares carries out repairs. It returns the servers that had reported damage themselves, and have taken its repair.
func (s step) repairShares(ctx context.Context, works []placement.Work) []string {
	var mu sync.Mutex
	reporting := map[string]bool{}
	pass.ForEach(ctx, s.client, works, volumesAtOnce, func(work placement.Work) {
		for _, task := range work.Tasks {
			state := s.Copies[task.Deal.File]
			err := s.repair(ctx, work.Placement, task.Share, state.Damaged)
			if s.pass.Record(work.Placement.ID, task, err); err == nil && state.Reported {
				mu.Lock()
				reporting[task.Deal.Server] = true
				mu.Unlock()
			}
		}
	})
	return slices.Sorted(maps.Keys(reporting))
}

// repair rebuilds chunks of a share's newest member from the same rows of k other shares.
// If none is named, it first fetches the whole member to find them.
func (s step) repair(ctx context.Context, p *placement.Placement, share int, chunks []uint64) (err error) {
	member, _ := newestMember(p, share)
	// The list is the server's word, or comes from a file in the home.
	chunks = slices.DeleteFunc(slices.Clone(chunks), func(chunk uint64) bool { return chunk >= layout3.Chunks(member.Size) })
	if len(chunks) == 0 {
		if chunks, err = s.client.Network().Check(ctx, member, 1); err != nil {
			return err
		}
	}
	code, err := erasure.New(p.Spread, p.Size)
	if err != nil {
		return err
	}
	content, err := code.Share(s.client.ReaderAt(ctx, p.Volume), share)
	if err != nil {
		return err
	}
	return s.client.Network().RepairChunks(ctx, member, chunks, content)
}

// spotCheck fetches random chunks from each of some servers, once in a pass, and repairs
// what it finds. It reports whether it found any damage.
func (s step) spotCheck(ctx context.Context, servers []string) (found bool) {
	for _, server := range servers {
		if s.pass.Repeats(pass.Attempt{What: "spot check", Server: server}) {
			continue
		}
		for _, sample := range s.samples(server) {
			p, member := sample.volume, sample.volume.Shares[sample.share][0]
			damaged, err := s.client.Network().Check(ctx, member, sample.fraction)
			if err != nil {
				s.pass.Fail(fmt.Errorf("check the shares on server %s: %w", server, err))
				break
			}
			if len(damaged) > 0 {
				// Where a sample has found damage there is more, so the whole share is checked.
				found = true
				s.pass.Record(p.ID, placement.Task{Share: sample.share, Deal: &member, Repair: true}, s.repair(ctx, p, sample.share, nil))
			}
		}
	}
	return found
}

// sample is a fraction of a share's chunks.
type sample struct {
	volume   *placement.Placement
	share    int
	fraction float64
}

// samples spreads spotChunks evenly over the chunks of all shares on a server. The height decides which of the small shares are met.
func (f facts) samples(server string) (samples []sample) {
	var total int64
	for _, p := range f.live() {
		for share := range p.Shares {
			if member, _ := newestMember(p, share); member.Server == server {
				samples, total = append(samples, sample{volume: p, share: share}), total+int64(layout3.Chunks(p.ShareSize()))
			}
		}
	}
	stride := max((total+spotChunks-1)/spotChunks, 1)
	position := f.Height % stride
	for i, s := range samples {
		chunks := int64(layout3.Chunks(s.volume.ShareSize()))
		samples[i].fraction = float64((position+chunks)/stride-position/stride) / float64(chunks)
		position += chunks
	}
	return slices.DeleteFunc(samples, func(s sample) bool { return s.fraction == 0 })
}
