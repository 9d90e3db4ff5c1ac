package localfs

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const (
	// seenFolder is in the vault's folder in the home. It has a file for each destination of Put.
	seenFolder = "seen"
	seenHeader = "cumulus seen 1\n\x00"
	// seenEntrySize is the bytes of a sighting in such a file.
	seenEntrySize = 16
	// seenLifetime is how long the file of a destination stays after its last Put.
	seenLifetime = 400 * 24 * time.Hour
)

// seenFiles remembers which local files Put has read, and what it found in them. A file whose inode
// and ctime are still the same has not been written since, whatever its time of modification says.
//
// This is kept in the home and not in the records, because inodes and ctimes mean nothing on
// another machine, and a change of them alone must not make a new version. It needs no
// protection: an entry that is damaged or missing matches no file, and the file is then read again.
type seenFiles struct {
	path    string
	version volume.Version
	// known is sorted, and has one sighting for each path. fresh has those of the current walk.
	known, fresh []sighting
	changed      bool
}

// sighting is a hash of a path in the vault, and a hash of a local file's status together with what it held then.
type sighting struct{ path, state uint64 }

func byPath(a, b sighting) int { return cmp.Compare(a.path, b.path) }

// loadSeen reads what is known of the files at a destination. Whatever cannot be read is unknown.
func loadSeen(vaultDir, dest string, version volume.Version) *seenFiles {
	name := sha256.Sum256([]byte(dest))
	s := &seenFiles{path: filepath.Join(vaultDir, seenFolder, hex.EncodeToString(name[:16])), version: version}
	raw, _ := os.ReadFile(s.path) // Without it, every file is read.
	if raw, found := bytes.CutPrefix(raw, []byte(seenHeader)); found {
		s.known = make([]sighting, 0, len(raw)/seenEntrySize)
		for ; len(raw) >= seenEntrySize; raw = raw[seenEntrySize:] {
			s.known = append(s.known, sighting{binary.BigEndian.Uint64(raw), binary.BigEndian.Uint64(raw[8:])})
		}
	}
	return s
}

func shortHash(data []byte) uint64 {
	sum := sha256.Sum256(data)
	return binary.BigEndian.Uint64(sum[:])
}

// sight describes a file that has the content and the extended attributes of a record. The
// version counts too, because Put does not read extended attributes for volumes of version 1.
func (s *seenFiles) sight(file status, record volume.Record) sighting {
	state := append(make([]byte, 0, 128), byte(s.version))
	for _, number := range []int64{int64(file.id.inode), file.changed.UnixNano(), file.modified.UnixNano(), file.size, int64(len(record.Pieces))} {
		state = binary.BigEndian.AppendUint64(state, uint64(number))
	}
	for _, piece := range record.Pieces {
		state = binary.BigEndian.AppendUint64(append(state, piece.Blob.SHA256[:]...), uint64(piece.Size))
	}
	for _, name := range slices.Sorted(maps.Keys(record.Xattrs)) {
		state = binary.BigEndian.AppendUint64(append(append(state, name...), 0), shortHash([]byte(record.Xattrs[name])))
	}
	return sighting{shortHash([]byte(record.Path)), shortHash(state)}
}

// confirm reports whether a file is known to have the content and the extended attributes of a record.
func (s *seenFiles) confirm(file status, record volume.Record) bool {
	seen := s.sight(file, record)
	i, found := slices.BinarySearchFunc(s.known, seen, byPath)
	if found = found && s.known[i] == seen; found {
		s.fresh = append(s.fresh, seen)
	}
	return found
}

// add notes what a file held that had this status at a time before it was read.
func (s *seenFiles) add(file status, at time.Time, record volume.Record) {
	// A write in the same tick of the file system's clock would leave the ctime as it is. Some count only whole seconds, or pairs of them.
	tick := 20 * time.Millisecond
	if file.changed.Nanosecond() == 0 {
		tick = 2 * time.Second
	}
	if at.Sub(file.changed).Abs() > tick {
		s.fresh, s.changed = append(s.fresh, s.sight(file, record)), true
	}
}

// endWalk makes the sightings of a walk known. The paths that it did not see are forgotten, unless keepOthers is set.
func (s *seenFiles) endWalk(keepOthers bool) {
	slices.SortFunc(s.fresh, byPath)
	if seen := s.fresh; keepOthers {
		s.fresh = append(s.fresh, slices.DeleteFunc(s.known, func(old sighting) bool {
			_, found := slices.BinarySearchFunc(seen, old, byPath)
			return found
		})...)
		slices.SortFunc(s.fresh, byPath)
	}
	s.changed = s.changed || len(s.fresh) != len(s.known)
	s.known, s.fresh = s.fresh, nil
}

// save writes what is known, and removes the files of destinations that are no longer in use.
func (s *seenFiles) save() error {
	folder, now := filepath.Dir(s.path), time.Now()
	if !s.changed {
		_ = os.Chtimes(s.path, now, now) // There is no file if nothing is known.
		return nil
	}
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return err
	}
	others, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	for _, other := range others {
		if info, err := other.Info(); err == nil && now.Sub(info.ModTime()) > seenLifetime {
			_ = os.Remove(filepath.Join(folder, other.Name())) // The next Put tries again.
		}
	}
	raw := append(make([]byte, 0, len(seenHeader)+len(s.known)*seenEntrySize), seenHeader...)
	for _, seen := range s.known {
		raw = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(raw, seen.path), seen.state)
	}
	return durable.Replace(s.path, raw)
}
