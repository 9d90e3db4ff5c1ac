// Package members is format 2 of a vault's shares: each share is a file in layout 3, and a
// member of the set that the vault has with its server. docs/vault-shares.md has the rules.
//
// Every change has one form: add there, then drop here. A write adds all n shares in one transaction.
package members

import (
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// grudge is how long a server that has failed a write is chosen last, so that the next writes do not wait for it again.
const grudge = 10 * time.Minute

// Format implements shares.Format.
type Format struct {
	client *placement.Client

	mu sync.Mutex
	// failedAt has the uptime at which each server last failed a write.
	failedAt map[string]time.Duration
}

// New returns the format for a client's vault.
func New(client *placement.Client) *Format {
	return &Format{client: client, failedAt: map[string]time.Duration{}}
}

// Fits reports whether the shares of a volume are small enough for a set.
func Fits(spread placement.Spread, size int64) bool {
	return spread.ShareSize(size) <= layout3.MaxShareSize
}

// Place implements shares.Format.
func (f *Format) Place(ctx context.Context, state placement.State, sealed placement.Sealed, progress func(done int64)) error {
	p, err := state.PlacementOf(sealed)
	if err != nil {
		return err
	}
	return f.placeWhole(ctx, state, p, sealed.Deadline, progress, func(context.Context) io.ReadCloser {
		return io.NopCloser(io.NewSectionReader(sealed.Content, 0, sealed.Size))
	})
}

// Move is shares.Client.Move.
func (f *Format) Move(ctx context.Context, state placement.State, p *placement.Placement, progress func(done int64)) error {
	// No set is opened for a volume that is lost.
	if err := f.client.Readable(ctx, p.Volume); err != nil {
		return err
	}
	return f.placeWhole(ctx, state, p, time.Time{}, progress, func(ctx context.Context) io.ReadCloser { return f.client.Open(ctx, p.Volume) })
}

// placeWhole puts all shares of a volume in sets, unless they are there already.
func (f *Format) placeWhole(
	ctx context.Context, state placement.State, p *placement.Placement, deadline time.Time, progress func(done int64), open func(context.Context) io.ReadCloser,
) error {
	work := wholeVolume(p)
	meter := placement.NewMeter(p.Volume, work.Tasks, progress)
	if !p.OnSets {
		s, err := f.newSession(ctx, state)
		if err != nil {
			return err
		}
		u := s.newUpload(work, open)
		u.together, u.deadline, u.progress = true, deadline, meter.Advance
		if err := u.run(ctx); err != nil {
			return fmt.Errorf("place volume %s: %w", p.ID, err)
		}
		if state, err = f.client.CurrentState(ctx); err != nil {
			return err
		}
		if placed := state.Placement(p.ID); placed == nil || !placed.Whole {
			return fmt.Errorf("the chain does not show volume %s after its transaction: try again", p.ID)
		}
	}
	meter.Finish()
	return nil
}

// wholeVolume returns the work of uploading every share of a volume.
func wholeVolume(p *placement.Placement) placement.Work {
	work := placement.Work{Placement: p, Tasks: make([]placement.Task, p.Spread.N)}
	for share := range work.Tasks {
		work.Tasks[share].Share = share
	}
	return work
}

func (f *Format) noteFailure(server string) {
	now := f.client.Network().Uptime()
	f.mu.Lock()
	defer f.mu.Unlock()
	f.failedAt[server] = now
}

// demoteFailed makes a chooser take the servers last that have failed lately.
func (f *Format) demoteFailed(chooser *placement.Chooser) {
	now := f.client.Network().Uptime()
	f.mu.Lock()
	defer f.mu.Unlock()
	for server, at := range f.failedAt {
		if now-at < grudge {
			chooser.Demote(server)
		}
	}
}
