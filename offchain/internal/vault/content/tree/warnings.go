package tree

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

var (
	// ErrOffline marks a view that rests on the home's copy of the chain's state, because no node answers.
	ErrOffline = errors.New("no node answers")
	// ErrBehind marks a chain that shows less of the vault than this home has seen before.
	ErrBehind = errors.New("the node is behind, or a steward hides a volume")
	// ErrNotKept marks live volumes that upkeep does not renew, because it goes by their manifests.
	ErrNotKept = errors.New("the node is behind or on a chain that began anew, or a steward has marked them as replaced")
)

// LostVolumeError is the warning about a live volume whose index cannot be read.
type LostVolumeError struct {
	ID    volume.ID
	Cause error
	// Repeated is whether a later index says which files the volume held.
	Repeated bool
}

func (e *LostVolumeError) Unwrap() error { return e.Cause }

func (e *LostVolumeError) Error() string {
	text := fmt.Sprintf("volume %s is lost, unless its servers come back (%v)", e.ID, e.Cause)
	if !e.Repeated {
		text += "; no later index says which files it held, so some may be missing here, or shown in an older version"
	}
	return text
}

func (at *view) lostVolume(id volume.ID) *LostVolumeError {
	return &LostVolumeError{ID: id, Cause: at.causes[id], Repeated: at.Repeated(id)}
}

// Unread lists the live volumes whose index cannot be read.
func (t *Tree) Unread() []volume.ID { return t.view.Load().unread() }

func (at *view) unread() []volume.ID {
	// A compaction that never became whole holds only copies, so nothing is lost with it.
	return slices.DeleteFunc(at.Unread.Sorted(), func(id volume.ID) bool { return !at.OnChain[id].Whole && len(at.OnChain[id].Replaces) > 0 })
}

// Unsure reports whether listings may lack files, or show older versions, with nothing to tell which. Warnings says why.
func (t *Tree) Unsure() bool {
	at := t.view.Load()
	return at.behind || t.past == nil && t.stage.Hiding() != nil || t.lacksPast(at) ||
		slices.ContainsFunc(at.unread(), func(id volume.ID) bool { return !at.Repeated(id) })
}

// Warnings says why reads may not show the whole and current vault. Show them with every read.
func (t *Tree) Warnings() (warnings []error) {
	at := t.view.Load()
	for _, id := range at.unread() {
		warnings = append(warnings, at.lostVolume(id))
	}
	// A lost volume or a silent node would explain these two as well.
	if explained := len(warnings) > 0 || at.stale != nil; !explained {
		if err := at.checkChain(); err != nil {
			warnings = append(warnings, err)
		}
	}
	if at.stale != nil {
		warnings = append(warnings, fmt.Errorf("%w, so this is the vault as this home last saw it, without what other homes have written since: %w", ErrOffline, at.stale))
	}
	if t.lacksPast(at) {
		warnings = append(warnings, ErrHistoryLost)
	}
	if t.past != nil {
		return warnings
	}
	if err := t.stage.Hiding(); err != nil {
		warnings = append(warnings, err)
	}
	if at.oldWrites > 0 {
		warnings = append(warnings, fmt.Errorf("%d staged writes are left out: %w", at.oldWrites, ErrOldWrite))
	}
	return warnings
}

// checkChain fails if the chain disagrees with what the home knows of the vault.
func (at *view) checkChain() error {
	if _, newest := at.Newest(); at.behind {
		shown := "no volume"
		if newest.Time > 0 {
			shown += " sealed after " + time.Unix(0, newest.Time).UTC().Format(time.RFC3339)
		}
		return fmt.Errorf("the chain shows %s, and this home has seen a later one, so files may be missing or older: %w", shown, ErrBehind)
	}
	unkept := slices.DeleteFunc(at.Live(), func(id volume.ID) bool { return at.Unread[id] || at.OnChain[id].Kept() })
	if len(unkept) > 0 {
		return fmt.Errorf("upkeep does not keep %d of the vault's volumes, such as %s, so copy out what can still be read: %w", len(unkept), unkept[0], ErrNotKept)
	}
	return nil
}
