package alert

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/cumulusnet/cumulus/internal/durable"
)

const (
	fileName = "alerts.json"
	version  = 1
	lockPoll = 100 * time.Millisecond
)

// memory is what a home remembers of its alerts. Losing it only repeats those that still hold.
type memory struct {
	Version int `json:"version"`
	// Told has the last state that a receiver has taken, by the receiver's id, a space and the kind.
	Told map[string]State `json:"told"`
	// Since says when each kind that is not OK was first seen to be so.
	Since map[Kind]time.Time `json:"since"`
	// Better says, by the keys of Told, since when things have been better than the receiver was told.
	Better map[string]time.Time `json:"better,omitempty"`
	// LastWrite and Volumes, the ids of the live volumes, are as LastWriteSeen last found them.
	LastWrite time.Time `json:"last_write,omitzero"`
	Volumes   []string  `json:"volumes,omitempty"`
}

// decode returns an empty memory for a text that is damaged or of another version.
func decode(text []byte) *memory {
	m := memory{Better: map[string]time.Time{}}
	if json.Unmarshal(text, &m) != nil || m.Version != version || m.Told == nil || m.Since == nil || m.Better == nil {
		return &memory{Version: version, Told: map[string]State{}, Since: map[Kind]time.Time{}, Better: map[string]time.Time{}}
	}
	return &m
}

// memoryFile keeps the memory in the home. A full or broken disk must not silence alerts, so none of its failures is an error.
type memoryFile struct {
	dir string
	// unsaved is the text that could not be written. It counts instead of the file's.
	unsaved []byte
}

// update lets change work on the memory while no other process does. It does nothing if ctx ends first.
func (f *memoryFile) update(ctx context.Context, change func(*memory)) {
	path := filepath.Join(f.dir, fileName)
	_ = os.MkdirAll(f.dir, 0o700)
	lock := flock.New(path + ".lock")
	if _, _ = lock.TryLockContext(ctx, lockPoll); ctx.Err() == nil {
		f.updateLocked(path, change)
	}
	_ = lock.Close()
}

func (f *memoryFile) updateLocked(path string, change func(*memory)) {
	saved, _ := os.ReadFile(path)
	m := decode(saved)
	if f.unsaved != nil {
		m = decode(f.unsaved)
	}
	change(m)
	text, err := json.Marshal(m)
	if f.unsaved = nil; err == nil && !bytes.Equal(text, saved) && durable.Replace(path, text) != nil {
		f.unsaved = text
	}
}
