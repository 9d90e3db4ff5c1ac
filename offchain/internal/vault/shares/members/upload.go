package members

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// upload sends some shares of one volume to servers and adds them to sets. It goes round until each
// has joined. A share whose server fails starts again with another, while the others keep what they have.
type upload struct {
	*session
	volume *placement.Placement
	open   func(context.Context) io.ReadCloser
	// together makes the upload fail if any share finds no server. Otherwise the others join without it.
	together bool
	// deadline is that of placement.Sealed.
	deadline time.Time
	// askAll makes findServers ask even the servers that need no new set.
	askAll bool
	// volumes are those that findServers prices. Only a quote has more than one.
	volumes  []placement.Volume
	progress func(share int, done int64)

	// slots are the shares that have yet to join.
	slots []*slot
	// taken has the servers that keep a share of the volume, are getting one, or have failed to.
	taken map[string]bool
	// checksum is nil until the volume has been read, unless it is on chain.
	checksum *uint32
	// unplaced has the reason for each share that was given up.
	unplaced map[int]error
}

// slot is how far one share has come. Each field is filled after the one before it.
type slot struct {
	share  int
	server string
	// agreed is whether the server was asked, or need not be.
	agreed bool
	set    *placement.Set
	file   *placement.Candidate
	// receipt is fresh in the round in which it was signed.
	receipt *types.MemberReceipt
	fresh   bool

	// failure is what went wrong in the last step. setbacks counts the failures that the server was forgiven.
	failure  error
	setbacks int
}

func (s *session) newUpload(work placement.Work, open func(context.Context) io.ReadCloser) *upload {
	p := work.Placement
	u := &upload{
		session: s, volume: p, volumes: []placement.Volume{p.Volume}, open: open, progress: func(int, int64) {},
		taken: map[string]bool{}, unplaced: map[int]error{},
	}
	if p.OnSets {
		u.checksum = &p.Checksum
	}
	for _, server := range work.Taken {
		u.taken[server] = true
	}
	for _, task := range work.Tasks {
		u.slots = append(u.slots, &slot{share: task.Share})
	}
	return u
}

// run returns nil when every share has joined or is in u.unplaced.
func (u *upload) run(ctx context.Context) error {
	for len(u.slots) > 0 {
		quote, err := u.findServers(ctx)
		if err != nil || len(u.slots) == 0 {
			return err
		}
		if err := u.client.AffordWrite(ctx, quote); err != nil {
			return err
		}
		for _, step := range []func(context.Context) error{u.findSets, func(ctx context.Context) error { return u.sendWithTopUps(ctx, quote) }, u.join} {
			if err := step(ctx); err != nil {
				return err
			}
			if slices.ContainsFunc(u.slots, (*slot).failed) {
				break
			}
		}
		if err := u.recover(ctx); err != nil {
			return err
		}
	}
	return nil
}

func (s *slot) failed() bool { return s.failure != nil }

// each runs a step for all slots at once, and keeps each one's error as its failure.
func (u *upload) each(ctx context.Context, step func(context.Context, *slot) error) {
	group, ctx := placement.NewGroup(ctx, u.client.Serial(), 0)
	for _, s := range u.slots {
		group.Go(func() error {
			s.failure = step(ctx, s)
			return nil
		})
	}
	_ = group.Wait() // The errors are in the slots.
}

func (u *upload) findSets(ctx context.Context) error {
	u.each(ctx, func(ctx context.Context, s *slot) error {
		if s.set != nil {
			return nil
		}
		set, err := u.setOn(ctx, s.server, lastingSet)
		if err == nil {
			s.set = &set
		}
		return err
	})
	return nil
}

// sendWithTopUps is send for an account whose coins a server may be reserving for receipts
// that a killed process never used. If it refuses for that reason, a top-up helps.
func (u *upload) sendWithTopUps(ctx context.Context, cost placement.Quote) error {
	lacksCoins := func(s *slot) bool { return errors.Is(s.failure, placement.ErrCoins) }
	err := u.send(ctx)
	if err != nil || !slices.ContainsFunc(u.slots, lacksCoins) {
		return err
	}
	// Those receipts may be for sets, which cost far more than a small write.
	if set, err := u.Price(ctx, 0); err == nil {
		cost = cost.Plus(2, set)
	}
	// If the budget allows no top-up, the slots keep their failures.
	_ = u.client.TopUpWhile(ctx, cost, func() bool {
		err = u.send(ctx)
		return err == nil && slices.ContainsFunc(u.slots, lacksCoins)
	})
	return err
}

// send uploads the shares that no server has yet, in one pass over the volume.
func (u *upload) send(ctx context.Context) error {
	unsent := slices.DeleteFunc(slices.Clone(u.slots), func(s *slot) bool { return s.file != nil })
	if len(unsent) == 0 {
		return nil
	}
	v := u.volume
	order := placement.Upload{Volume: v.Volume, Open: u.open, Checksum: u.checksum, Policy: u.policy, Progress: u.progress}
	for _, s := range unsent {
		order.Targets = append(order.Targets, placement.Target{Share: s.share, Set: *s.set})
	}
	checksum, results, err := u.network.Send(ctx, order)
	if err != nil {
		return err
	}
	for i, s := range unsent {
		if s.failure = results[i].Err; s.failed() {
			continue
		}
		label, err := manifest.Member{Volume: v.ID, Size: v.Size, Spread: v.Spread, Number: s.share, Checksum: checksum, Replaces: v.Replaces}.Label()
		if err != nil {
			return err
		}
		u.checksum, s.file = &checksum, &placement.Candidate{File: results[i].File, Size: v.ShareSize(), Digest: results[i].Digest, Label: label}
	}
	return nil
}

// join gets the receipts that are missing, and adds all shares in one transaction.
func (u *upload) join(ctx context.Context) error {
	// The volume may have been replaced and dropped during a long upload. Adding shares would make it look live again.
	if u.volume.Kept() {
		state, err := u.refresh(ctx)
		if u.leaveOutSettled(state); err != nil || len(u.slots) == 0 {
			return err
		}
	}
	var cost placement.Quote
	for _, s := range u.slots {
		s.file.OtherSets = len(u.slots) - 1
		quote, err := u.network.PriceMembers(ctx, *s.set, u.policy, []placement.Candidate{*s.file})
		if s.failure = err; s.failed() {
			return nil
		}
		cost = cost.Plus(1, quote)
	}
	err := u.client.Pay(ctx, cost, func() error { return u.signAndAdd(ctx) })
	switch {
	case err == nil:
		for _, s := range u.slots {
			u.network.ForgetUpload(u.volume.ID, s.share)
		}
		u.slots = nil
	case slices.ContainsFunc(u.slots, (*slot).failed):
		return nil
	}
	return err
}

func (u *upload) signAndAdd(ctx context.Context) error {
	u.each(ctx, func(ctx context.Context, s *slot) error {
		if s.fresh = s.receipt == nil; !s.fresh {
			return nil
		}
		signed, err := u.network.Sign(ctx, *s.set, u.policy, []placement.Candidate{*s.file})
		if err != nil {
			return err
		}
		if signed[0].Err == nil {
			s.receipt = &signed[0].Receipt
		}
		return signed[0].Err
	})
	var (
		receipts []types.MemberReceipt
		failures []error
	)
	for _, s := range u.slots {
		if failures = append(failures, s.failure); !s.failed() {
			receipts = append(receipts, *s.receipt)
		}
	}
	if err := errors.Join(failures...); err != nil {
		return err
	}
	if !u.deadline.IsZero() && u.client.ChainTime().After(u.deadline) {
		return placement.ErrTooLate
	}
	err := u.network.Add(ctx, receipts)
	if refusal, ok := errors.AsType[*placement.SetError](err); ok {
		for _, s := range u.slots {
			if s.set.ID == refusal.Set {
				s.failure = err
			}
		}
	}
	return err
}

// maxSetbacks is how often a server gets another try with one share.
const maxSetbacks = 2

// recover decides how each share that has failed goes on. It returns an error if no server is to blame.
func (u *upload) recover(ctx context.Context) error {
	if !slices.ContainsFunc(u.slots, (*slot).failed) {
		return nil
	}
	state, err := u.refresh(ctx)
	if err != nil {
		return cmp.Or(u.blameless(), err)
	}
	u.leaveOutSettled(state)
	if err := u.blameless(); err != nil {
		return err
	}
	for _, s := range u.slots {
		if s.failed() && !u.tryAgain(state, s) {
			u.client.Noticef("Share %d of volume %s needs another server: %v.", s.share, u.volume.ID, s.failure)
			u.replaceServer(s)
		}
		s.failure = nil
	}
	return nil
}

// blameless returns the failures for which no server is to blame, or nil.
func (u *upload) blameless() error {
	var failures []error
	for _, s := range u.slots {
		if !placement.ServerAtFault(s.failure) {
			failures = append(failures, s.failure)
		}
	}
	return placement.JoinDistinct(failures)
}

// tryAgain prepares a slot for another try with its server, if the failure leaves room for one.
func (u *upload) tryAgain(state placement.State, s *slot) bool {
	if s.set == nil || s.setbacks == maxSetbacks {
		return false
	}
	now, _ := state.Set(s.set.ID)
	_, atTransaction := errors.AsType[*placement.SetError](s.failure)
	switch {
	case !now.Accepts(), errors.Is(s.failure, placement.ErrDamaged) && s.setbacks == 0:
		// The set has filled up, reached its last period or failed, or it has a damaged member. The file can join another.
		u.shun(s.set.ID)
		s.set = nil
	case errors.Is(s.failure, placement.ErrMissing):
		s.file = nil // This process was suspended for longer than the server keeps an upload.
	case !atTransaction:
		return false
	case !s.fresh:
		s.setbacks-- // The receipt has run out while another server was being replaced.
	}
	s.receipt = nil
	s.setbacks++
	return true
}

func (u *upload) replaceServer(s *slot) {
	u.Exclude(s.server, s.failure)
	u.noteFailure(s.server)
	u.network.ForgetUpload(u.volume.ID, s.share)
	*s = slot{share: s.share}
}

// leaveOutSettled removes the slots that need nothing more, because the share
// has been placed since the work was planned, or the volume has been replaced.
func (u *upload) leaveOutSettled(state placement.State) {
	now := state.Placement(u.volume.ID)
	u.slots = slices.DeleteFunc(u.slots, func(s *slot) bool {
		if now == nil || now.State == placement.Replaced {
			return now != nil || u.volume.Kept()
		}
		planned, _ := newestMember(u.volume, s.share)
		newest, _ := newestMember(now, s.share)
		return newest.File != planned.File
	})
}

// newestMember returns the member that a share's upkeep goes by, and whether it has one.
func newestMember(p *placement.Placement, share int) (placement.Deal, bool) {
	if deals := p.Shares[share]; len(deals) > 0 && deals[0].Member {
		return deals[0], true
	}
	return placement.Deal{}, false
}
