package transfer

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/sets"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/por"
)

const (
	journalVersion = 1
	// journalLife is far longer than a server keeps an unfinished upload.
	journalLife = 7 * 24 * time.Hour
	// maxRecordSize is above that of any record.
	maxRecordSize = 256 << 10
	// maxStampError is how far a file's change time may be from the time in its record.
	maxStampError = 5 * time.Second
)

// Journal is a folder with an entry for each share whose upload has begun. An entry only
// saves sending some bytes again, so no method fails. The empty Journal keeps nothing.
//
// An upload is resumed only from notes that have every chunk that was ever sent under its file id:
//
//   - An entry is synced before the chunks that it adds are sent.
//   - A process locks an entry while it uses it. Another one starts its own upload, with no entry.
//   - A record has the time at which it was written. A copy from a backup has a later
//     change time, which no program can set back, and is not used.
type Journal string

func (j Journal) path(volume [16]byte, share int) string {
	return filepath.Join(string(j), fmt.Sprintf("%x-%d", volume, share))
}

// Server returns the address of the server with which the upload of a share can be resumed.
func (j Journal) Server(volume [16]byte, share int) (address string, found bool) {
	if j == "" {
		return "", false
	}
	file, err := os.Open(j.path(volume, share))
	if err != nil {
		return "", false
	}
	e := &entry{file}
	defer e.close()
	r, found := e.load()
	return r.server, found
}

// Forget deletes a share's entry, so that the next Send draws a new file id. An entry
// outlasts its upload, so call this once the share has joined its set, or will not.
func (j Journal) Forget(volume [16]byte, share int) {
	if j != "" {
		_ = os.RemoveAll(j.path(volume, share))
	}
}

// Prune deletes the entries of uploads that were given up.
func (j Journal) Prune() { PruneJournal(string(j)) }

// PruneJournal deletes the old files in a journal of either format, and those that a wrong clock has dated far ahead.
func PruneJournal(dir string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && time.Since(info.ModTime()).Abs() > journalLife {
			_ = os.RemoveAll(filepath.Join(dir, entry.Name()))
		}
	}
}

// entry is a file with one record, or none. A nil entry has none.
type entry struct{ file *os.File }

// open locks a share's entry. It returns nil if the entry cannot be written, or is in use.
func (j Journal) open(volume [16]byte, share int) *entry {
	if j == "" || os.MkdirAll(string(j), 0o700) != nil {
		return nil
	}
	file, err := os.OpenFile(j.path(volume, share), os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil
	}
	e := &entry{file}
	if unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB) != nil {
		e.close()
		return nil
	}
	return e
}

func (e *entry) close() {
	if e != nil {
		_ = e.file.Close() // All that matters has been synced.
	}
}

func (e *entry) name() string { return filepath.Base(e.file.Name()) }

func (e *entry) load() (record, bool) {
	var status unix.Stat_t
	if e == nil || unix.Fstat(int(e.file.Fd()), &status) != nil {
		return record{}, false
	}
	encoded, err := io.ReadAll(io.NewSectionReader(e.file, 0, maxRecordSize))
	r, intact := decodeRecord(e.name(), encoded)
	if err != nil || !intact || time.Unix(status.Ctim.Unix()).Sub(r.written).Abs() > maxStampError {
		return record{}, false
	}
	return r, true
}

// save overwrites the record in place. A crash may leave it damaged, which costs only the resuming.
func (e *entry) save(r record) error {
	r.written = time.Now()
	encoded := r.encode(e.name())
	if _, err := e.file.WriteAt(encoded, 0); err != nil {
		return err
	}
	return errors.Join(e.file.Truncate(int64(len(encoded))), e.file.Sync())
}

// erase durably leaves the entry without a record.
func (e *entry) erase() error {
	if e == nil {
		return nil
	}
	return errors.Join(e.file.Truncate(0), e.file.Sync())
}

// record is what it takes to resume an upload. docs/file-layout.md gives its bytes.
type record struct {
	written time.Time
	server  string
	spread  erasure.Spread
	size    int64
	// sum is the CRC-32C of the volume up to the end of the run with the last noted chunk.
	sum uint32
	// notes are stored without their Chunks, which follows from the size.
	notes sets.Notes
}

// recordHeader is the part of a record that has a fixed length.
type recordHeader struct {
	Version       uint8
	Written, Size int64
	K, N          uint8
	Sum           uint32
	File          por.FileID
	ServerLength  uint8
}

// encode ends the record with a checksum that also covers the entry's name.
func (r record) encode(name string) []byte {
	encoded, _ := binary.Append(nil, binary.BigEndian, recordHeader{ // It fails only for a type of no fixed length.
		journalVersion, r.written.Unix(), r.size, uint8(r.spread.K), uint8(r.spread.N), r.sum, r.notes.File, uint8(len(r.server)),
	})
	encoded = append(encoded, r.server...)
	for _, leaf := range r.notes.Leaves {
		encoded = append(encoded, leaf[:]...)
	}
	return append(encoded, checksum(name, encoded)...)
}

func decodeRecord(name string, encoded []byte) (r record, intact bool) {
	body := encoded[:max(len(encoded)-sha256.Size, 0)]
	var h recordHeader
	n, err := binary.Decode(body, binary.BigEndian, &h)
	leavesAt := n + int(h.ServerLength)
	if err != nil || !bytes.Equal(encoded[len(body):], checksum(name, body)) || h.Version != journalVersion ||
		len(body) <= leavesAt || (len(body)-leavesAt)%sha256.Size != 0 {
		return r, false
	}
	r = record{
		written: time.Unix(h.Written, 0), server: string(body[n:leavesAt]), spread: erasure.Spread{K: int(h.K), N: int(h.N)},
		size: h.Size, sum: h.Sum, notes: sets.Notes{File: h.File},
	}
	for leaf := range slices.Chunk(body[leavesAt:], sha256.Size) {
		r.notes.Leaves = append(r.notes.Leaves, merkle.Hash(leaf))
	}
	return r, true
}

func checksum(name string, body []byte) []byte {
	h := sha256.New()
	h.Write([]byte(name))
	h.Write(body)
	return h.Sum(nil)
}
