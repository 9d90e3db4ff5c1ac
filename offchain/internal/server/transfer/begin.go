package transfer

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/admit"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/offchain/internal/store"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Begin implements channel.Handler.
func (s *Mover) Begin(ctx context.Context, caller string, offer types.Offer, provingKey []byte) (channel.Progress, error) {
	return s.progress(s.begin(ctx, caller, offer, provingKey))
}

// progress says how much the server holds of an upload that has begun.
func (s *Mover) progress(f catalog.File, err error) (channel.Progress, error) {
	if err != nil {
		return channel.Progress{}, s.Public(err)
	}
	digest, err := s.Catalog.Root(f)
	return channel.Progress{Next: f.Checked, Digest: digest}, s.Public(err)
}

func (s *Mover) begin(ctx context.Context, caller string, offer types.Offer, provingKey []byte) (f catalog.File, err error) {
	offer.File.Digest, offer.File.Manifest, offer.Expiry = make([]byte, sha256.Size), nil, offer.OpenFrom
	if err := offer.Validate(); err != nil {
		return f, holdings.Refusef("%s", err)
	}
	admission, err := s.Desk.CheckUpload(ctx, caller, offer)
	if err != nil {
		return f, err
	}
	f, held, unlock, err := s.claim(ctx, caller, por.FileID(offer.File.ID))
	if err != nil {
		return f, err
	}
	defer unlock()
	if !held {
		return s.create(ctx, admission, offer, provingKey)
	}

	same := !f.IsMember() && f.Owner == caller && f.Suite == offer.Terms.Suite && f.Chunks == offer.File.Chunks && f.Sectors == offer.File.Sectors &&
		f.ChainID == s.ChainID && bytes.Equal(f.KeysHash, catalog.HashKeys(offer.PublicKey, provingKey))
	if !same {
		return f, channel.ErrExists
	}
	if f.Signed() {
		if f, err = s.Keeper.FollowFile(ctx, f); err != nil {
			return f, err
		}
		// An owner who crashed after making the deal may still collect its receipt.
		if f.Dealt && (len(f.Receipts) == 0 || !f.Proposal.SameTerms(catalog.ProposalOf(offer))) {
			return f, fmt.Errorf("%w: it has had a deal; renew that", channel.ErrExists)
		}
	} else if f, err = s.resume(ctx, f); err != nil {
		return f, err
	}
	f.Proposal = catalog.ProposalOf(offer)
	return f, s.Catalog.Checkpoint(f)
}

// claim locks a file id for an upload, unless another's file has it, and returns its record if it has one.
func (s *Mover) claim(ctx context.Context, caller string, id por.FileID) (f catalog.File, held bool, unlock func(), err error) {
	if f, held = s.Catalog.Get(id); held && f.Owner != caller {
		return f, held, nil, channel.ErrExists
	}
	if unlock, err = s.Lock(ctx, id); err != nil {
		return f, held, nil, err
	}
	if f, held, err = s.Recall(ctx, id); err == nil && !f.Signed() && s.Keeper.Stray(id) {
		err = channel.ErrExists // A deal runs over packs whose records are lost.
	}
	if err != nil {
		unlock()
		return f, held, nil, err
	}
	return f, held, unlock, nil
}

func (s *Mover) create(ctx context.Context, admission admit.Admission, offer types.Offer, provingKey []byte) (f catalog.File, err error) {
	if err := s.Desk.CheckRoom(ctx, admission); err != nil {
		return f, err
	}
	f = catalog.File{
		ID: offer.File.ID, ChainID: s.ChainID, Owner: offer.Owner, Suite: offer.Terms.Suite,
		Chunks: offer.File.Chunks, Sectors: offer.File.Sectors, Proposal: catalog.ProposalOf(offer), Touched: s.Now(),
	}
	f.PackRecords = store.PackRecords(f.Layout().RecordSize)

	s.Cores.Yield()
	key, err := f.Scheme().ParsePublicKey(offer.PublicKey, int(f.Sectors))
	if err != nil {
		return f, holdings.Refusef("the public key is bad: %v", err)
	}
	if _, err := key.ParseProver(provingKey); err != nil {
		return f, holdings.Refusef("the proving key is bad: %v", err)
	}

	if f, err = s.Desk.Reserve(f, offer, provingKey); errors.Is(err, fs.ErrExist) {
		return f, channel.ErrExists
	} else if err != nil {
		return f, err
	}
	s.Log.Info("upload begun", "file", hex.EncodeToString(f.ID), "owner", f.Owner, "bytes", offer.File.StoredBytes(f.Suite))
	return f, nil
}

// resume finds where an interrupted upload can go on. Packs that a crash left
// stored but unchecked are read back and checked, so they need not be sent again.
func (s *Mover) resume(ctx context.Context, f catalog.File) (catalog.File, error) {
	stored, err := s.Store.Present(ctx, f.Layout())
	if err != nil {
		return f, err
	}
	hashed, err := s.Catalog.CountLeaves(f)
	if err != nil {
		return f, err
	}
	if hashed < stored {
		stored, _ = f.Layout().Pack(hashed)
	}
	if stored > f.Checked {
		_, prover, err := s.LoadKeys(ctx, f)
		if err != nil {
			return f, err
		}
		check := prover.CheckTags(f.FileID())
		if stored, err = s.SoundUpTo(ctx, f, f.Checked, stored, check.Add); err == nil {
			err = check.Verify()
		}
		if err != nil {
			return f, s.rejectBadTags(ctx, f, err)
		}
	}
	f.Checked = stored
	f.Resumed = f.Resumed || 0 < stored && stored < f.Chunks
	return f, s.Catalog.WriteLeaves(f, stored, nil)
}

// rejectBadTags deletes an upload if the error says that its tags are wrong.
func (s *Mover) rejectBadTags(ctx context.Context, f catalog.File, err error) error {
	if !errors.Is(err, por.ErrInvalid) && !errors.Is(err, por.ErrMalformed) {
		return err
	}
	s.Log.Warn("upload has a bad tag", "file", hex.EncodeToString(f.ID), "owner", f.Owner, "error", err)
	if err := s.Keeper.Remove(context.WithoutCancel(ctx), f); err != nil {
		s.Log.Warn("cannot delete the upload yet", "file", hex.EncodeToString(f.ID), "error", err)
	}
	return holdings.Refusef("a tag is bad, so the upload is discarded: %v", err)
}
