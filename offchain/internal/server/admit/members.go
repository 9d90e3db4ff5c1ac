package admit

import (
	"bytes"
	"context"
	"encoding/hex"
	"fmt"
	"slices"

	"cosmossdk.io/math"
	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/offchain/internal/server/housekeeping"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// publishers is how many records of one call are written at once, which hides the
// latency of a bucket and lets a disk join their syncs.
const publishers = 16

// application is one candidate on its way to a verdict. Once Err is set, every later step skips it.
type application struct {
	channel.Candidate
	*channel.Verdict
	// file is the candidate's record. The call holds the file's lock.
	file catalog.File
	// cost is what the receipt commits beyond the file's earlier receipts for this set.
	cost commitment
}

// SignMembers implements channel.Handler. It checks all files first, which may take
// long, and only then reads the set's period and signs, so that every receipt is fresh.
func (s *Desk) SignMembers(ctx context.Context, caller string, deal uint64, candidates []channel.Candidate) ([]channel.Verdict, error) {
	verdicts, err := s.signMembers(ctx, caller, deal, candidates)
	for i := range verdicts {
		verdicts[i].Err = s.Public(verdicts[i].Err)
	}
	return verdicts, s.Public(err)
}

func (s *Desk) signMembers(ctx context.Context, caller string, deal uint64, candidates []channel.Candidate) ([]channel.Verdict, error) {
	set, view, err := s.viewActiveSet(ctx, caller, deal)
	if err != nil {
		return nil, err
	}
	verdicts := make([]channel.Verdict, len(candidates))
	applications := make([]*application, len(candidates))
	named := map[string]bool{}
	for i, c := range candidates {
		a := &application{Candidate: c, Verdict: &verdicts[i]}
		if applications[i] = a; named[string(c.File.ID)] {
			a.Err = holdings.Refusef("the call names the file twice")
			continue
		}
		named[string(c.File.ID)] = true
		var unlock func()
		if unlock, a.Err = s.lockCandidate(ctx, set, c); a.Err == nil {
			defer unlock()
			a.file, a.Err = s.checkMemberFile(ctx, set, view, c.File)
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
	}
	if applications = stillOpen(applications); len(applications) == 0 {
		return verdicts, nil
	}

	if set, view, err = s.viewActiveSet(ctx, caller, deal); err != nil {
		return nil, err
	}
	if err := s.checkUndamaged(set.Deal); err != nil {
		return nil, err
	}
	for _, a := range applications {
		a.Err = s.draft(ctx, set, view, a)
	}
	return verdicts, s.promise(ctx, set, stillOpen(applications))
}

// checkUndamaged keeps the server from adding bonds to a set that its owner could make fail at will.
func (s *Desk) checkUndamaged(set types.Deal) error {
	for _, f := range s.Catalog.DamagedFiles(set.Owner) {
		if bytes.Equal(f.ID, set.File.ID) || f.Membership(set.ID) >= 0 {
			return fmt.Errorf("%w: file %x of deal %d is damaged; repair it before adding files, or add them to another set", channel.ErrLost, f.ID, set.ID)
		}
	}
	return nil
}

func stillOpen(applications []*application) []*application {
	return slices.DeleteFunc(applications, func(a *application) bool { return a.Err != nil })
}

func (s *Desk) viewActiveSet(ctx context.Context, caller string, deal uint64) (Set, housekeeping.SetView, error) {
	set, err := s.FindSet(ctx, caller, deal)
	if err != nil {
		return set, housekeeping.SetView{}, err
	}
	if set.Deal.Status == types.StatusProposed {
		return set, housekeeping.SetView{}, fmt.Errorf("%w: its node does not show deal %d as open", channel.ErrUnavailable, deal)
	}
	view, err := s.Keeper.ViewSet(ctx, set.state)
	return set, view, err
}

func (s *Desk) lockCandidate(ctx context.Context, set Set, c channel.Candidate) (unlock func(), _ error) {
	if err := s.CheckCandidate(set, c); err != nil {
		return nil, err
	}
	id := por.FileID(c.File.ID)
	if _, err := s.Owned(set.Deal.Owner, id); err != nil {
		return nil, err
	}
	return s.Lock(ctx, id)
}

// checkMemberFile returns the record of a file that the server could prove in the
// set and hand over. The record has its digest, but is not saved.
func (s *Desk) checkMemberFile(ctx context.Context, set Set, view housekeeping.SetView, named types.File) (catalog.File, error) {
	f, held, err := s.Recall(ctx, por.FileID(named.ID))
	switch {
	case err != nil:
		return f, err
	case !held:
		return f, fmt.Errorf("%w: file %x", channel.ErrNotFound, named.ID)
	case !set.HasKeyOf(f):
		return f, holdings.Refusef("the file was not uploaded as a member under the key of deal %d", set.Deal.ID)
	case f.Chunks != named.Chunks:
		return f, holdings.Refusef("the file that it holds has %d chunks, not %d", f.Chunks, named.Chunks)
	case f.Checked < f.Chunks:
		return f, fmt.Errorf("%w: it holds %d of %d chunks", channel.ErrIncomplete, f.Checked, f.Chunks)
	case view.Lists(f.FileID()):
		return f, errMember(set)
	}
	if !f.Signed() {
		return s.checkUploaded(ctx, f, named.Digest)
	}
	if !bytes.Equal(f.Digest, named.Digest) {
		return f, errDigest
	}
	if f, err = s.Keeper.FollowMemberships(ctx, f, set.Deal.ID); err != nil {
		return f, err
	}
	if f, err = s.Mend(ctx, f.FileID()); err != nil {
		return f, err
	}
	return s.checkLatelyIntact(ctx, f)
}

func errMember(set Set) error {
	return fmt.Errorf("%w: the file is a member of deal %d", channel.ErrExists, set.Deal.ID)
}

func (s *Desk) checkUploaded(ctx context.Context, f catalog.File, digest []byte) (catalog.File, error) {
	root, err := s.Catalog.Root(f)
	if err != nil {
		return f, err
	}
	if !bytes.Equal(root, digest) {
		return f, errDigest
	}
	if err := s.checkStored(ctx, f); err != nil {
		return f, err
	}
	f.Digest, f.Scrubbed = root, s.Now()
	return f, s.CopyParts(ctx, f)
}

// checkLatelyIntact reads a signed file, unless it has just been read. An older scrub is not enough,
// even for a file that is under a bond: its owner may have found damage since, and be moving
// the file to a set with a much larger bond.
func (s *Desk) checkLatelyIntact(ctx context.Context, f catalog.File) (catalog.File, error) {
	if f.Damaged == 0 && s.Now().Sub(f.Scrubbed) <= freshUpload {
		if present, err := s.Store.Present(ctx, f.Layout()); err != nil || present == f.Chunks {
			return f, err
		}
	}
	if err := s.checkIntact(ctx, f); err != nil {
		return f, err
	}
	f.Scrubbed, f.Damaged, f.Damage = s.Now(), 0, nil
	return f, nil
}

// draft writes the offer into the application's verdict, and the membership into its record.
func (s *Desk) draft(ctx context.Context, set Set, view housekeeping.SetView, a *application) (err error) {
	if err := view.Deal.CheckRoom(1); err != nil {
		return holdings.Refusef("%s", err)
	}
	if a.file, err = s.Keeper.FollowMember(ctx, a.file, view); err != nil {
		return err
	}
	f, at := &a.file, a.file.Membership(set.Deal.ID)
	if view.Lists(f.FileID()) {
		return errMember(set)
	}
	if err := s.checkRenewable(*f, at < 0); err != nil {
		return err
	}
	offer := types.MemberOffer{
		DealID: set.Deal.ID, File: a.File, Fee: a.Fee, Bond: a.Bond, EntryFee: s.entryFee(set, *f, a.Fee),
		Period: view.Deal.Period, Expiry: view.Height + s.receiptLife(set.market, set.Deal.Terms),
	}
	if offer.EntryFee.GT(a.MaxEntryFee) {
		return holdings.Refusef("the file has lain unpaid, for which it asks an entry fee of %s, and the owner offers %s", offer.EntryFee, a.MaxEntryFee)
	}
	if err := view.Deal.CheckMemberOffer(offer, view.Height); err != nil {
		return holdings.Refusef("%s", err)
	}
	if at < 0 {
		at, f.Memberships = len(f.Memberships), append(f.Memberships, catalog.Membership{Deal: offer.DealID, Bond: math.ZeroInt(), Escrow: math.ZeroInt()})
	}
	// The earlier receipts stay good, and the owner can use only one of them.
	earlier := f.Memberships[at]
	f.Memberships[at] = catalog.Membership{
		Deal: offer.DealID, Period: max(earlier.Period, offer.Period), Expiry: max(earlier.Expiry, offer.Expiry),
		Bond: math.MaxInt(earlier.Bond, offer.Bond), Escrow: math.MaxInt(earlier.Escrow, view.Deal.JoinEscrow(offer)),
	}
	a.Receipt.Offer, a.cost = offer, commitment{f.Memberships[at].Bond.Sub(earlier.Bond), f.Memberships[at].Escrow.Sub(earlier.Escrow)}
	return nil
}

// promise signs the drafts for which the server has the means, in order. Each
// is durably on record in the store and the catalog before it is signed.
func (s *Desk) promise(ctx context.Context, set Set, applications []*application) error {
	if len(applications) == 0 {
		return nil
	}
	total := commitment{math.ZeroInt(), math.ZeroInt()}
	for _, a := range applications {
		total = commitment{total.bond.Add(a.cost.bond), total.escrow.Add(a.cost.escrow)}
	}
	s.promising.Lock()
	defer s.promising.Unlock()
	left, err := s.meansFor(ctx, set, total)
	if err != nil {
		return err
	}
	var group errgroup.Group
	group.SetLimit(publishers)
	chunks := s.ledger.chunksIn(set.Deal.ID)
	for _, a := range applications {
		// The first check of the window did not count the files that were signed for since.
		with := chunks + s.chunksAdded(set.Deal.ID, a.File)
		if a.Err = s.checkMemberWindow(set.Deal, a.Candidate, with); a.Err != nil {
			continue
		}
		if a.Err = left.take(a.cost); a.Err != nil {
			continue
		}
		chunks = with
		group.Go(func() (err error) {
			if _, err = s.Publish(ctx, a.file); err != nil {
				return err
			}
			s.signed.Inc()
			s.Log.Info("member's receipt signed", "deal", set.Deal.ID, "file", hex.EncodeToString(a.file.ID), "expiry", a.Receipt.Offer.Expiry)
			a.Receipt, err = types.SignMemberReceipt(s.Key, a.file.ChainID, a.Receipt.Offer)
			return err
		})
	}
	return group.Wait()
}
