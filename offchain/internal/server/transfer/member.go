package transfer

import (
	"context"
	"encoding/hex"
	"errors"
	"io/fs"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/admit"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/store"
	"github.com/cumulusnet/cumulus/por"
)

// BeginMember implements channel.Handler. The record takes the keys of the set's
// own file, so Upload checks every tag against the key that the chain has for the set.
func (s *Mover) BeginMember(ctx context.Context, caller string, deal uint64, candidate channel.Candidate) (channel.Progress, error) {
	return s.progress(s.beginMember(ctx, caller, deal, candidate))
}

func (s *Mover) beginMember(ctx context.Context, caller string, deal uint64, c channel.Candidate) (f catalog.File, _ error) {
	c.File.Digest, c.File.Manifest = nil, nil
	set, err := s.Desk.FindSet(ctx, caller, deal)
	if err != nil {
		return f, err
	}
	if err := s.Desk.CheckCandidate(set, c); err != nil {
		return f, err
	}
	f, held, unlock, err := s.claim(ctx, caller, por.FileID(c.File.ID))
	if err != nil {
		return f, err
	}
	defer unlock()
	switch {
	case !held:
		return s.createMember(ctx, set, c)
	case !set.HasKeyOf(f) || f.Chunks != c.File.Chunks:
		return f, channel.ErrExists
	case f.Signed():
		return f, nil
	}
	f.KeysFrom = set.Own.ID // The set for which it was begun may be gone.
	if f, err = s.resume(ctx, f); err != nil {
		return f, err
	}
	return f, s.Catalog.Checkpoint(f)
}

func (s *Mover) createMember(ctx context.Context, set admit.Set, c channel.Candidate) (catalog.File, error) {
	own := set.Own
	f, err := s.Desk.ReserveMember(ctx, set, c, catalog.File{
		ID: c.File.ID, ChainID: s.ChainID, Owner: set.Deal.Owner, Suite: own.Suite, Chunks: c.File.Chunks, Sectors: own.Sectors,
		PackRecords: store.PackRecords(own.Layout().RecordSize), KeysHash: own.KeysHash, KeysFrom: own.ID, Touched: s.Now(),
	})
	if errors.Is(err, fs.ErrExist) {
		return f, channel.ErrExists
	} else if err != nil {
		return f, err
	}
	s.Log.Info("upload begun", "file", hex.EncodeToString(f.ID), "owner", f.Owner, "deal", set.Deal.ID, "bytes", c.File.StoredBytes(f.Suite))
	return f, nil
}
