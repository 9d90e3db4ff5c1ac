package admit

import (
	"bytes"
	"context"
	"encoding/hex"
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// MaxReceipts bounds the unused receipts and running deals of one file.
	MaxReceipts = 16
	// freshUpload is how long after an unbroken upload its packs are trusted
	// without being read back.
	freshUpload = time.Minute
)

var errDigest = holdings.Refusef("the digest is not that of the chunks it received")

// Commit implements channel.Handler.
func (s *Desk) Commit(ctx context.Context, caller string, id por.FileID, digest, manifest []byte) (receipt types.Receipt, err error) {
	if err := s.checkFit(ctx); err != nil {
		return receipt, err
	}
	err = s.Change(ctx, caller, id, func(f catalog.File) (err error) {
		if f, err = s.Keeper.FollowFile(ctx, f); err != nil {
			return err
		}
		if err := checkKind(f, f.Proposal.Terms); err != nil {
			return err
		}
		if f.Checked < f.Chunks {
			return fmt.Errorf("%w: it holds %d of %d chunks", channel.ErrIncomplete, f.Checked, f.Chunks)
		}
		root, err := s.Catalog.Root(f)
		if err != nil {
			return err
		}
		if !bytes.Equal(root, digest) {
			return errDigest
		}
		wanted := catalog.Receipt{Proposal: f.Proposal, Manifest: manifest}
		if earlier, ok := findReceipt(f, wanted, true); ok {
			receipt, err = s.signature(f, earlier)
			return err
		}
		if f.Dealt {
			return fmt.Errorf("%w: it has had a deal; renew that", channel.ErrExists)
		}
		if f.Signed() {
			err = s.checkIntact(ctx, f)
		} else {
			err = s.checkStored(ctx, f)
		}
		if err != nil {
			return err
		}
		if err := s.CopyParts(ctx, f); err != nil {
			return err
		}
		f.Digest, f.Scrubbed, f.Damaged, f.Damage = root, s.Now(), 0, nil
		receipt, err = s.issue(ctx, f, wanted, 0)
		return err
	})
	return receipt, err
}

// Renew implements channel.Handler.
func (s *Desk) Renew(ctx context.Context, caller string, offer types.Offer) (receipt types.Receipt, err error) {
	offer.Expiry = offer.OpenFrom
	if err := offer.Validate(); err != nil {
		return receipt, holdings.Refusef("%s", err)
	}
	if err := s.checkFit(ctx); err != nil {
		return receipt, err
	}
	err = s.Change(ctx, caller, por.FileID(offer.File.ID), func(f catalog.File) (err error) {
		if f, err = s.Mend(ctx, f.FileID()); err != nil {
			return err
		}
		if err := checkKind(f, offer.Terms); err != nil {
			return err
		}
		publicKey, _, err := s.Catalog.Keys(f)
		if err != nil {
			return err
		}
		same := f.Signed() && f.Suite == offer.Terms.Suite && f.Chunks == offer.File.Chunks && f.Sectors == offer.File.Sectors &&
			bytes.Equal(f.Digest, offer.File.Digest) && bytes.Equal(publicKey, offer.PublicKey)
		if !same {
			return holdings.Refusef("the offer does not describe the file that it holds")
		}
		if f, err = s.Keeper.FollowFile(ctx, f); err != nil {
			return err
		}
		m, err := s.market(ctx)
		if err != nil {
			return err
		}
		paidUntil := s.Keeper.PaidUntil(f)
		if err := s.checkTerms(caller, offer, m, max(paidUntil, m.height)); err != nil {
			return err
		}
		wanted := catalog.Receipt{Proposal: catalog.ProposalOf(offer), Manifest: offer.File.Manifest}
		if earlier, ok := findReceipt(f, wanted, false); ok {
			receipt, err = s.signature(f, earlier)
			return err
		}
		if err := s.checkGap(f, offer, m); err != nil {
			return err
		}
		if err := s.checkIntact(ctx, f); err != nil {
			return err
		}
		f.Scrubbed, f.Damaged, f.Damage = s.Now(), 0, nil
		receipt, err = s.issue(ctx, f, wanted, paidUntil)
		return err
	})
	return receipt, err
}

// findReceipt returns the latest receipt that differs from wanted only in its expiry.
func findReceipt(f catalog.File, wanted catalog.Receipt, evenIfUsed bool) (catalog.Receipt, bool) {
	for _, r := range slices.Backward(f.Receipts) {
		if (r.Deal == 0 || evenIfUsed) && r.SameTerms(wanted.Proposal) && bytes.Equal(r.Manifest, wanted.Manifest) {
			return r, true
		}
	}
	return catalog.Receipt{}, false
}

// checkStored makes sure that a finished upload is still in the store. If it is
// not, the upload goes on from the first pack that is amiss.
func (s *Desk) checkStored(ctx context.Context, f catalog.File) (err error) {
	if f.Resumed || s.Now().Sub(f.Touched) > freshUpload {
		f.Checked, err = s.SoundUpTo(ctx, f, 0, f.Chunks, nil)
	} else {
		f.Checked, err = s.Store.Present(ctx, f.Layout())
	}
	if err != nil || f.Checked == f.Chunks {
		return err
	}
	if err := s.Catalog.Save(f); err != nil {
		return err
	}
	if err := s.Catalog.WriteLeaves(f, f.Checked, nil); err != nil {
		return err
	}
	return fmt.Errorf("%w: it needs the chunks from %d on again", channel.ErrIncomplete, f.Checked)
}

// checkIntact keeps the server from putting up a bond for a file that has rotted.
// It puts the damage on record, where the owner can ask for it.
func (s *Desk) checkIntact(ctx context.Context, f catalog.File) error {
	report := s.ScrubFile(ctx, f)
	if report.Err == nil && report.Damaged > 0 {
		s.Keeper.Record(f, report)
		return fmt.Errorf("%w: %d of %d chunks are damaged; repair the file first", channel.ErrLost, report.Damaged, f.Chunks)
	}
	return report.Err
}

// checkRenewable reports whether a file may get one more receipt. another is false
// if the receipt is for a set for which the file has one already.
func (s *Desk) checkRenewable(f catalog.File, another bool) error {
	switch {
	case f.ChainID != s.Chain.ChainID():
		return holdings.Refusef("the file was stored for chain %s", f.ChainID)
	case !f.Running() && s.Now().After(s.Keeper.KeepUntil(f)):
		// Or one unused receipt after another would keep a file for free.
		return fmt.Errorf("%w: the file's time has run out; upload it again", channel.ErrNotFound)
	case another && len(f.Receipts)+len(f.Memberships) >= MaxReceipts:
		return holdings.Refusef("the file has %d deals and unused receipts, which is the limit", MaxReceipts)
	}
	return nil
}

// issue signs a new receipt, once it is durably on record in the store and the catalog.
func (s *Desk) issue(ctx context.Context, f catalog.File, r catalog.Receipt, paidUntil int64) (receipt types.Receipt, err error) {
	if err := s.checkRenewable(f, true); err != nil {
		return receipt, err
	}
	m, err := s.market(ctx)
	if err != nil {
		return receipt, err
	}
	r.Expiry = max(r.OpenFrom, m.height) + s.receiptLife(m, r.Terms)
	// The hash leaves out the notice and the terms of a set, so the expiry tells apart receipts that differ in nothing else.
	for slices.ContainsFunc(f.Receipts, func(other catalog.Receipt) bool {
		return other.Expiry == r.Expiry && !other.SameOptions(r.Proposal)
	}) {
		r.Expiry--
	}
	if receipt, err = s.signature(f, r); err != nil {
		return types.Receipt{}, err
	}
	offer := receipt.Offer
	if err := s.checkTerms(f.Owner, offer, m, max(paidUntil, m.height)); err != nil {
		return types.Receipt{}, err
	}
	for _, err := range []error{offer.Validate(), m.params.CheckTiming(offer, m.height)} {
		if err != nil {
			return types.Receipt{}, holdings.Refusef("%s", err)
		}
	}
	r.Hash = offer.Hash(f.ChainID)
	if slices.ContainsFunc(f.Receipts, func(other catalog.Receipt) bool { return bytes.Equal(other.Hash, r.Hash) }) {
		return types.Receipt{}, holdings.Refusef("this very offer has already become a deal")
	}

	s.promising.Lock()
	defer s.promising.Unlock()
	if err := s.checkMeans(ctx, offer, m); err != nil {
		return types.Receipt{}, err
	}
	f.Receipts, f.OpensSet = append(f.Receipts, r), f.OpensSet || r.Terms.Set != nil
	if _, err := s.Publish(ctx, f); err != nil {
		return types.Receipt{}, err
	}
	s.signed.Inc()
	s.Log.Info("receipt signed", "file", hex.EncodeToString(f.ID), "owner", f.Owner, "auditor", r.Auditor, "expiry", r.Expiry)
	return receipt, nil
}

// signature rebuilds the signed form of a receipt.
func (s *Desk) signature(f catalog.File, r catalog.Receipt) (types.Receipt, error) {
	publicKey, _, err := s.Catalog.Keys(f)
	if err != nil {
		return types.Receipt{}, err
	}
	file := f.Describe()
	file.Manifest = r.Manifest
	return types.SignReceipt(s.Key, f.ChainID, types.Offer{
		Owner: f.Owner, Server: s.Address, Auditor: r.Auditor, Terms: r.Terms, File: file,
		PublicKey: publicKey, OpenFrom: r.OpenFrom, Expiry: r.Expiry,
	})
}
