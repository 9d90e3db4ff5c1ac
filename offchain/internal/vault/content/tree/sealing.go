package tree

import (
	"cmp"
	"errors"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// sealing copies staged writes into a batch, in the order in which they were accepted.
// So if the home is lost in between, a file that was moved is under its old name or its new one.
type sealing struct {
	*Batch
	holdback
	// If oneVolume is set, add stops when the volume is full, and sets stopped.
	oneVolume, stopped bool

	done staging.Done
	// rescued is whether this sealing has already searched the replaced volumes for missing blobs.
	rescued bool
}

// sealOneVolume seals the oldest writes that fit in a volume, and removes them from the stage.
func (s *sealing) sealOneVolume() error {
	s.oneVolume = true
	err := s.tree.stage.Pending(s.ctx, func(r volume.Record) (bool, error) {
		err := s.add(r)
		return !s.stopped, err
	})
	if err == nil {
		s.partial = s.stopped || len(s.held) > 0
		err = s.finish()
	}
	if err != nil {
		return err
	}
	return s.tree.stage.Drop(s.done)
}

// add seals a write, skips it if a volume has a later one, or holds it back.
func (s *sealing) add(r volume.Record) error {
	s.tree.see(r.Stamp.Time)
	fate, err := s.judge(s.ctx, s.tree, r, func() error { return s.addContent(&r) })
	if err != nil || fate == heldBack || s.stopped {
		return err
	}
	if fate == toBeSealed && r.Path != "" {
		if s.stopped = s.oneVolume && s.isFull(false); s.stopped {
			return nil
		}
		if err := s.addOwn(r); err != nil {
			return err
		}
	}
	s.done.Write(r)
	return nil
}

// addContent adds a write's pieces, as far as the volume has room for them. In version 2 it gives the write new pieces.
func (s *sealing) addContent(r *volume.Record) error {
	if s.version != volume.Version1 {
		return s.addRecut(r)
	}
	for _, piece := range r.Pieces {
		if err := s.addPiece(piece); err != nil || s.stopped {
			return err
		}
	}
	return nil
}

// addRecut takes all of a write's content or none, because the stage cannot keep a write that is half recut.
// So a write that is larger than a volume starts an empty one, and fills as many as it takes.
func (s *sealing) addRecut(r *volume.Record) error {
	size, err := s.tree.stagedSize(*r)
	if err != nil {
		return err
	}
	if d := s.filling; s.oneVolume && size > 0 && d != nil && d.size.Data > 0 && d.size.Data+size > s.tree.Full().Data {
		s.stopped = true
		return nil
	}
	return s.recut(r, s.requireKept)
}

// addPiece makes sure that a piece's blob is in this batch, or in a live volume that is not being replaced.
func (s *sealing) addPiece(piece volume.Piece) error {
	if s.oneVolume && s.isFull(true) && !s.filling.holds(piece.Blob) {
		if staged, err := s.tree.stage.Has(piece.Blob); staged || err != nil {
			s.stopped = true
			return err
		}
	}
	staged, damage := s.copyStaged(piece)
	if damage != nil && !errors.Is(damage, ErrStagedContent) {
		return damage
	}
	if staged && damage == nil {
		s.done.Blob(piece.Blob)
		return nil
	}
	return s.requireKept(piece, damage)
}

// requireKept checks a piece that the stage cannot give. It is a copy of a sealed file, or an earlier volume has taken it already.
func (s *sealing) requireKept(piece volume.Piece, damage error) error {
	kept, err := s.keeps(piece.Blob)
	if !kept && err == nil && !s.rescued {
		// A compaction in another home cannot see this stage, so it may have taken the blob for unused and not copied it.
		s.rescued = true
		if err = s.tree.recall(s.ctx); err == nil {
			err = s.rescue()
		}
		if err == nil {
			kept, err = s.keeps(piece.Blob)
		}
	}
	if kept || err != nil {
		return err
	}
	return cmp.Or(damage, errNoContent)
}
