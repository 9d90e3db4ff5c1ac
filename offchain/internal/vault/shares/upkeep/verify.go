package upkeep

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/survey"
)

// Finding is a share that Verify found damaged, or could not read.
type Finding struct {
	Volume placement.VolumeID
	Share  int
	// Server is empty for a share that has no copy.
	Server string
	// Chunks counts the damaged chunks that were met. It is 0 if Err says why none was checked.
	Chunks int
	Err    error
}

// Verify fetches and checks a fraction, from 0 to 1, of every share of some volumes. It leaves a note of each
// damaged copy in the home, so that the next pass repairs it. progress, if set, is told about how many bytes are done.
func Verify(ctx context.Context, client *shares.Client, volumes []placement.VolumeID, fraction float64, progress func(done, total int64)) ([]Finding, error) {
	state, err := client.CurrentState(ctx)
	if err != nil {
		return nil, err
	}
	var total, done int64
	for _, id := range volumes {
		if state.Placement(id) == nil {
			return nil, placement.NoDeal(id)
		}
		p := state.Placement(id)
		total += int64(float64(p.ShareSize())*fraction) * int64(p.Spread.N)
	}
	v := verifier{client: client, fraction: fraction, silent: map[string]error{}}
	var findings []Finding
	for _, id := range volumes {
		p := state.Placement(id)
		found, err := v.checkVolume(ctx, p)
		if err != nil {
			return findings, err
		}
		findings = append(findings, found...)
		if done += int64(float64(p.ShareSize())*fraction) * int64(p.Spread.N); progress != nil {
			progress(done, total)
		}
	}
	return findings, nil
}

type verifier struct {
	client   *shares.Client
	fraction float64

	mu sync.Mutex
	// silent has the servers that did not answer, so that each is waited for only once.
	silent map[string]error
}

// checkVolume checks the newest copy of each share, all at once.
func (v *verifier) checkVolume(ctx context.Context, p *placement.Placement) ([]Finding, error) {
	findings := make([]Finding, p.Spread.N)
	group, ctx := placement.NewGroup(ctx, v.client.Serial(), 0)
	for share, deals := range p.Shares {
		found := &findings[share]
		if found.Volume, found.Share = p.ID, share; len(deals) == 0 {
			found.Err = placement.NoDeal(p.ID)
			continue
		}
		group.Go(func() error {
			found.Server = deals[0].Server
			if found.Chunks, found.Err = v.checkCopy(ctx, deals[0]); placement.ServerAtFault(found.Err) {
				return nil
			}
			return found.Err
		})
	}
	err := group.Wait()
	return slices.DeleteFunc(findings, func(f Finding) bool { return f.Err == nil && f.Chunks == 0 }), err
}

func (v *verifier) checkCopy(ctx context.Context, deal placement.Deal) (damaged int, err error) {
	v.mu.Lock()
	err = v.silent[deal.Server]
	v.mu.Unlock()
	if err != nil {
		return 0, err
	}
	chunks, err := v.client.Network().Check(ctx, deal, v.fraction)
	if errors.Is(err, placement.ErrSilent) {
		v.mu.Lock()
		defer v.mu.Unlock()
		v.silent[deal.Server] = err
	}
	if err != nil || len(chunks) == 0 {
		return 0, err
	}
	return len(chunks), survey.DamageNotesIn(v.client.Dir()).Save(deal.File, chunks)
}
