package single

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// assignServers reserves a server for each task that uploads a share. If the journal says that
// a server holds part of the share from an interrupted run, the task resumes that upload.
func (j *job) assignServers() []upload {
	p := j.work.Placement
	uploads := make([]upload, len(j.work.Tasks))
	for i, task := range j.work.Tasks {
		if task.Deal != nil {
			continue
		}
		begun, found := j.journal().load(p.ID, task.Share)
		finished := slices.ContainsFunc(p.Shares[task.Share], func(d placement.Deal) bool { return d.File == begun.File })
		if found && !finished && j.reserveServer(task.Share, begun.Server) != "" {
			uploads[i] = begun
		}
	}
	for i, task := range j.work.Tasks {
		if task.Deal == nil && uploads[i].Server == "" {
			uploads[i].Server = j.reserveServer(task.Share, "")
		}
	}
	return uploads
}

// reserveServer returns the best free server for a share, or "" if there is none. If only is set, no other
// server is considered. It prefers servers that never had a part of the volume, and then those that had just this share.
func (j *job) reserveServer(share int, only string) string {
	p := j.work.Placement
	familiar := p.Familiarity(share)
	j.mu.Lock()
	defer j.mu.Unlock()
	best := j.PickServer(
		func(server string) bool {
			return !j.taken[server] && p.MayUploadTo(server) && (only == "" || server == only)
		},
		func(a, b string) int { return cmp.Compare(familiar[a], familiar[b]) },
	)
	j.taken[best] = true
	return best
}

func (j *job) releaseServer(server string) {
	j.mu.Lock()
	defer j.mu.Unlock()
	delete(j.taken, server)
}

// move uploads a share to one server after another, until one of them has an ACTIVE deal for it.
func (j *job) move(ctx context.Context, share int, u upload) error {
	for ; ; u = (upload{}) {
		if u.Server == "" {
			u.Server = j.reserveServer(share, "")
		}
		if u.Server == "" {
			return j.TooFewServers("no server is left for a share")
		}
		deal, err := j.store(ctx, share, u)
		if u.resumed() && errors.Is(err, placement.ErrRefused) {
			deal, err = j.store(ctx, share, upload{Server: u.Server})
		}
		if err == nil {
			err = j.awaitOpening(ctx, share, deal)
		}
		if !placement.ServerAtFault(err) {
			return err
		}
		j.Exclude(u.Server, err)
		j.client.Noticef("Share %d of volume %s needs another server: %v.", share, j.work.Placement.ID, err)
	}
}

// store uploads a share, or the rest of it if the upload is resumed, and makes the deal.
func (j *job) store(ctx context.Context, share int, u upload) (placement.Deal, error) {
	p := j.work.Placement
	order, err := j.NewOrder(ctx, u.Server, p.ShareSize(), u.Auditor)
	if err == nil && j.askFirst && !u.resumed() {
		err = j.client.Network().Offer(ctx, order)
	}
	if err != nil {
		return placement.Deal{}, err
	}
	content, err := j.shareContent(ctx, share)
	if err != nil {
		return placement.Deal{}, err
	}
	label, err := manifest.Share{
		Volume: p.ID, Size: p.Size, Spread: p.Spread, Number: share, Hashes: j.volume.hashes, Replaces: p.Replaces,
	}.Label()
	if err != nil {
		return placement.Deal{}, err
	}
	// A file's keys are derived from its id, so an id must never be used for two contents.
	// The journal's id is used again only for bytes that have just been found to have its hash.
	if hash := j.volume.hashes[share]; u.SHA256 != hash {
		u.File, u.SHA256 = layout.NewFileID(), hash
	}
	u.Auditor = order.Auditor
	journal := j.journal()
	journal.save(p.ID, share, u)
	var deal placement.Deal
	err = j.client.PayFor(ctx, order, func() (err error) {
		deal, err = j.client.Network().Store(ctx, order, placement.File{
			ID: u.File, Label: label, Content: content, SHA256: u.SHA256, Progress: func(done int64) { j.meter.Advance(share, done) },
		})
		return err
	})
	if err == nil {
		journal.remove(p.ID, share)
	}
	return deal, err
}
