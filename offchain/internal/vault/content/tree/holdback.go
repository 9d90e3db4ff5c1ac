package tree

import (
	"context"
	"errors"
	"fmt"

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

// Paths implements staging.Held.
func (e *HeldError) Paths() []string {
	paths := make([]string, len(e.Writes))
	for i, w := range e.Writes {
		paths[i] = w.Path
	}
	return paths
}

// Unwrap returns the cause for each write.
func (e *HeldError) Unwrap() []error {
	causes := make([]error, len(e.Writes))
	for i, w := range e.Writes {
		causes[i] = w.Cause
	}
	return causes
}

// holdback decides which staged writes are held back. It must see the writes in the order in which they were accepted.
type holdback struct {
	// withOld lets the writes pass that ErrOldWrite would hold back.
	withOld bool

	held []HeldWrite
	// damaged is whether a write was lost, so that later deletions are held back.
	damaged bool
	// heldOld is whether a write was held back with ErrOldWrite.
	heldOld bool
}

// fate is what becomes of a staged write.
type fate int

const (
	toBeSealed fate = iota
	// alreadySealed means that a volume has the write, or a later one for its path.
	alreadySealed
	heldBack
)

// judge decides the fate of the next write. If nothing else speaks against sealing it, judge
// calls findContent, which returns ErrStagedContent if some of the content cannot be had.
func (h *holdback) judge(ctx context.Context, t *Tree, r volume.Record, findContent func() error) (fate, error) {
	hold := func(cause error) (fate, error) {
		h.held = append(h.held, HeldWrite{r.Path, cause})
		return heldBack, nil
	}
	if r.Path != "" {
		sealed, err := t.sealedRecord(ctx, r.Path)
		switch at := t.view.Load(); {
		case err != nil:
			return heldBack, err
		case isSuperseded(r, sealed):
			return alreadySealed, nil
		case !h.withOld && at.mayBeDeleted(r, sealed):
			h.heldOld = true
			return hold(ErrOldWrite)
		case r.Kind == volume.Deleted && (h.damaged || h.heldOld && at.deletesOldSource(r, sealed)):
			return hold(errAfterHeld)
		}
	}
	err := findContent()
	if errors.Is(err, ErrStagedContent) {
		h.damaged = true
		return hold(err)
	}
	return toBeSealed, err
}

// deletesOldSource reports whether a deletion may belong to a move whose copy is held
// back with ErrOldWrite: it is as old as such writes are, and it deletes a sealed file.
func (at *view) deletesOldSource(deletion, sealed volume.Record) bool {
	return sealed.Kind != volume.Deleted && deletion.Stamp.Time < at.horizon
}
