package placement

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// maxRunning is how many running deals over a volume a server may have and still get
// a share of it. So one that takes shares and never hands them over is not paid without end.
const maxRunning = 1

// firstSeats picks a server for each task that stores a share anew. One that holds a
// part of the share from an interrupted run comes first.
func (j *job) firstSeats() []upload {
	seats := make([]upload, len(j.work.Tasks))
	for i, task := range j.work.Tasks {
		if task.Deal != nil {
			continue
		}
		begun, found := j.client.journal().load(j.work.Placement.ID, task.Share)
		used := slices.ContainsFunc(j.work.Placement.Shares[task.Share], func(d Deal) bool { return d.File == begun.File })
		if found && !used && j.seat(task.Share, begun.Server) != "" {
			seats[i] = begun
		}
	}
	for i, task := range j.work.Tasks {
		if task.Deal == nil && seats[i].Server == "" {
			seats[i].Server = j.seat(task.Share, "")
		}
	}
	return seats
}

// seat takes the best server for a share, or only the one given. It returns "" if there is none.
// Last come those that have had the share, and then those that have had another of the volume.
func (j *job) seat(share int, only string) string {
	past, running := map[string]int{}, map[string]int{}
	for number, deal := range j.work.Placement.Deals() {
		if past[deal.Server] = max(past[deal.Server], 1); number != share {
			past[deal.Server] = 2
		}
		if !deal.Status.Ended() && !deal.Noticed {
			running[deal.Server]++
		}
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	free := slices.DeleteFunc(j.ranked(types.PartyServer), func(account string) bool {
		return j.taken[account] || running[account] > maxRunning || only != "" && account != only
	})
	if len(free) == 0 {
		return ""
	}
	best := slices.MinFunc(free, func(a, b string) int {
		return cmp.Or(compareBool(j.doubted[server(a)], j.doubted[server(b)]), cmp.Compare(past[a], past[b]))
	})
	j.taken[best] = true
	j.load[server(best)]++
	return best
}

func (j *job) vacate(account string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	delete(j.taken, account)
}

// move stores a share on one server after another, until one has an ACTIVE deal for it.
func (j *job) move(ctx context.Context, share int, u upload) error {
	for ; ; u = (upload{}) {
		if u.Server == "" {
			u.Server = j.seat(share, "")
		}
		if u.Server == "" {
			j.mu.Lock()
			defer j.mu.Unlock()
			return j.tooFewServers("no server is left for a share")
		}
		deal, err := j.store(ctx, share, u)
		if resumed := u.Auditor != ""; resumed && errors.Is(err, ErrRefused) {
			deal, err = j.store(ctx, share, upload{Server: u.Server})
		}
		if err == nil {
			err = j.open(ctx, share, deal)
		}
		if !ServerAtFault(err) {
			return err
		}
		j.Shun(u.Server, err)
		j.client.noticef("Share %d of volume %s needs another server: %v.", share, j.work.Placement.ID, err)
	}
}

// store uploads a share, or the rest of it if u is from the journal, and makes the deal.
func (j *job) store(ctx context.Context, share int, u upload) (Deal, error) {
	p := j.work.Placement
	order, err := j.book(ctx, u.Server, p.ShareSize(), u.Auditor)
	if err == nil && j.askFirst && u.Auditor == "" {
		err = j.client.network.Offer(ctx, order)
	}
	if err != nil {
		return Deal{}, err
	}
	content, err := j.share(ctx, share)
	if err != nil {
		return Deal{}, err
	}
	label, err := manifest.Share{
		Volume: p.ID, Size: p.Size, Spread: p.Spread, Number: share, Hashes: j.cut.hashes, Replaces: p.Replaces,
	}.Label()
	if err != nil {
		return Deal{}, err
	}
	if hash := j.cut.hashes[share]; u.SHA256 != hash {
		u.File, u.SHA256 = layout.NewFileID(), hash
	}
	u.Auditor = order.Auditor
	journal := j.client.journal()
	if err := journal.save(p.ID, share, u); err != nil {
		return Deal{}, err
	}
	deal, err := j.client.store(ctx, order, File{
		ID: u.File, Label: label, Content: content, SHA256: u.SHA256, Progress: func(done int64) { j.meter.advance(share, done) },
	})
	if err != nil {
		return Deal{}, err
	}
	return deal, journal.remove(p.ID, share)
}
