package tree

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

var (
	errNoContent = fmt.Errorf("%w: neither the stage nor a live volume has all of it", ErrStagedContent)
	// errAfterHeld holds a deletion back. S3 clients move a file by a copy and a deletion, and the earlier write may be that copy.
	errAfterHeld = errors.New("it is a deletion, and an earlier write cannot be sealed")
)

// HeldWrite is a staged write that is not sealed, so that the vault keeps the path's last good version.
type HeldWrite struct {
	// Path is empty for a part of an upload.
	Path  string
	Cause error
}

// HeldError lists the writes that stay in the stage after all others were sealed.
type HeldError struct{ Writes []HeldWrite }

func (e *HeldError) Error() string {
	first := e.Writes[0]
	name := fmt.Sprintf("the write to %q", first.Path)
	if first.Path == "" {
		name = "a part of an upload"
	}
	text := fmt.Sprintf("%s cannot be sealed: %v", name, first.Cause)
	if more := len(e.Writes) - 1; more > 0 {
		text += fmt.Sprintf("; %d more writes stay staged too", more)
	}
	return text
}

// Unwrap returns the cause for each write.
func (e *HeldError) Unwrap() []error {
	causes := make([]error, len(e.Writes))
	for i, w := range e.Writes {
		causes[i] = w.Cause
	}
	return causes
}

// sealing copies staged writes into a batch, in the order in which they were accepted.
// So if the home is lost in between, a file that was moved is under its old name or its new one.
type sealing struct {
	*Batch
	// withOld also seals the writes that ErrOldWrite would hold back.
	withOld bool
	// If oneVolume is set, add stops when the volume is full, and sets stopped.
	oneVolume, stopped bool

	done staging.Done
	held []HeldWrite
	// damaged is whether a write was lost, so that later deletions are held back.
	damaged bool
	// heldOld is whether a write was held back with ErrOldWrite.
	heldOld bool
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
	if r.Path != "" {
		sealed, err := s.tree.sealedRecord(s.ctx, r.Path)
		switch {
		case err != nil:
			return err
		case isSuperseded(r, sealed):
			s.done.Write(r)
			return nil
		case !s.withOld && s.tree.view.Load().mayBeDeleted(r, sealed):
			s.held, s.heldOld = append(s.held, HeldWrite{r.Path, ErrOldWrite}), true
			return nil
		case r.Kind == volume.Deleted && (s.damaged || s.heldOld && s.deletesOldSource(r, sealed)):
			s.held = append(s.held, HeldWrite{r.Path, errAfterHeld})
			return nil
		}
	}
	for _, piece := range r.Pieces {
		if err := s.addPiece(piece); errors.Is(err, ErrStagedContent) {
			s.held, s.damaged = append(s.held, HeldWrite{r.Path, err}), true
			return nil
		} else if err != nil || s.stopped {
			return err
		}
	}
	if r.Path != "" {
		if s.stopped = s.oneVolume && s.isFull(false); s.stopped {
			return nil
		}
		if err := s.copyRecords(r); err != nil {
			return err
		}
	}
	s.done.Write(r)
	return nil
}

// deletesOldSource reports whether a deletion may belong to a move whose copy is held
// back with ErrOldWrite: it is as old as such writes are, and it deletes a sealed file.
func (s *sealing) deletesOldSource(deletion, sealed volume.Record) bool {
	return sealed.Kind != volume.Deleted && deletion.Stamp.Time < s.tree.view.Load().horizon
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
	// The piece is a copy of a sealed file, or an earlier volume has taken it already.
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
