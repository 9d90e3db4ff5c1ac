package staging

import (
	"bufio"
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"syscall"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const (
	// maxInline is the size up to which a blob goes into the database, where it needs no sync of its own.
	maxInline  = 128 << 10
	bufferSize = 512 << 10

	blobQuery = "SELECT seal, CASE WHEN ? THEN content END FROM blobs WHERE id = ?"
)

// buffers are what one Receive needs, whatever the size of its content.
type buffers struct {
	in  []byte
	out *bufio.Writer
}

var bufferPool = sync.Pool{New: func() any {
	return &buffers{in: make([]byte, maxInline), out: bufio.NewWriterSize(nil, bufferSize)}
}}

// Blob is content that has been encrypted and, if it is large, synced to a file. Tx.Keep makes it part of the stage.
type Blob struct {
	volume.Piece
	seal   volume.ID
	inline []byte
}

// Receive reads size bytes of content, and cuts them into blobs. The caller keeps or discards them.
func (s *Stage) Receive(content io.Reader, size, pieceSize int64) (blobs []Blob, err error) {
	b := bufferPool.Get().(*buffers)
	defer bufferPool.Put(b)
	for left := size; left > 0 && err == nil; left -= pieceSize {
		blobs = append(blobs, Blob{Piece: volume.Piece{Size: min(left, pieceSize)}, seal: volume.NewID()})
		err = s.receive(&blobs[len(blobs)-1], content, b)
	}
	if err == nil && len(blobs) > 0 && blobs[0].inline == nil {
		err = durable.SyncFolder(s.path(blobsName))
	}
	if err != nil {
		s.Discard(blobs)
		return nil, err
	}
	return blobs, nil
}

func (s *Stage) receive(blob *Blob, content io.Reader, b *buffers) error {
	if blob.Size <= maxInline {
		sealed := bytes.NewBuffer(make([]byte, 0, sealedSize(blob.Size)))
		err := s.encrypt(blob, content, sealed, b)
		blob.inline = sealed.Bytes()
		return err
	}
	file, err := os.OpenFile(s.blobPath(blob.seal), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if err = s.encrypt(blob, content, file, b); err == nil {
		err = durable.Sync(file)
	}
	return errors.Join(err, file.Close())
}

// encrypt also gives the blob its id. The salt is never 0, so a piece whose salt is 0 is known not to be staged.
func (s *Stage) encrypt(blob *Blob, content io.Reader, out io.Writer, b *buffers) error {
	b.out.Reset(out)
	defer b.out.Reset(nil)
	sum, writer := sha256.New(), s.config.Key.NewWriter(blob.seal, b.out)
	count, err := io.CopyBuffer(io.MultiWriter(sum, writer), io.LimitReader(content, blob.Size), b.in)
	if err != nil {
		return err
	} else if count < blob.Size {
		return io.ErrUnexpectedEOF
	}
	var salt [8]byte
	rand.Read(salt[:])
	blob.Blob = volume.BlobID{SHA256: [sha256.Size]byte(sum.Sum(nil)), Salt: binary.BigEndian.Uint64(salt[:]) | 1}
	return errors.Join(writer.Finish(volume.Index{}), b.out.Flush())
}

var emptyIndexSize = int64(len(volume.Index{}.Encode()))

func sealedSize(size int64) int64 { return volume.SealedSize(size + emptyIndexSize) }

func (s *Stage) blobPath(seal volume.ID) string {
	return filepath.Join(s.config.Dir, blobsName, seal.String())
}

// Keep adds blobs to the stage. The next Drop removes those that no record or part names.
func (tx *Tx) Keep(blobs []Blob) error {
	for _, blob := range blobs {
		var content any
		if blob.inline != nil {
			content = blob.inline
		}
		if err := tx.exec("INSERT INTO blobs (id, size, seal, content) VALUES (?, ?, ?, ?)", blob.Blob.Bytes(), blob.Size, blob.seal[:], content); err != nil {
			return err
		}
	}
	return nil
}

// Discard removes blobs that were not kept.
func (s *Stage) Discard(blobs []Blob) {
	for _, blob := range blobs {
		if blob.inline == nil {
			_ = os.Remove(s.blobPath(blob.seal)) // The next spool removes what is left.
		}
	}
}

// Has reports whether a blob is staged.
func (s *Stage) Has(id volume.BlobID) (bool, error) {
	_, has, err := s.find(id, false)
	return has, err
}

func (s *Stage) find(id volume.BlobID, withContent bool) (blob Blob, has bool, err error) {
	h := s.handle.Load()
	if id.Salt == 0 || h.db == nil {
		return blob, false, nil
	}
	wasBroken := h.broken.Load() != nil
	rows, err := h.blob.Query(withContent, id.Bytes())
	err = s.note(h, database.Each(rows, err, func(row *sql.Rows) (bool, error) {
		var seal sql.RawBytes
		err := database.Scan(row, &seal, &blob.inline)
		copy(blob.seal[:], seal)
		has = err == nil
		return false, err
	}))
	if wasBroken { // Salvage takes the blobs that can be found, and does without the others.
		err = s.ignoreDamage(err)
	}
	return blob, has, err
}

// Read writes a range of a blob to w, or reports that it is not staged. If the blob is damaged, the error is a volume.ErrForged.
func (s *Stage) Read(ctx context.Context, piece volume.Piece, offset, length int64, w io.Writer) (has bool, err error) {
	blob, has, err := s.find(piece.Blob, true)
	if !has {
		return false, err
	}
	var sealed io.ReaderAt = bytes.NewReader(blob.inline)
	if blob.inline == nil {
		file, err := os.Open(s.blobPath(blob.seal))
		if errors.Is(err, fs.ErrNotExist) {
			// Another process may have sealed and dropped it just now.
			if has, err = s.Has(piece.Blob); has {
				err = fmt.Errorf("%s is missing: %w", s.blobPath(blob.seal), volume.ErrForged)
			}
			return has, err
		} else if err != nil {
			return true, asDamage(err)
		}
		defer file.Close() //nolint:errcheck // It was only read.
		sealed = blobFile{file}
	}
	return true, s.config.Key.NewReader(blob.seal, sealedSize(piece.Size), volume.From(sealed)).Read(ctx, offset, length, w)
}

// blobFile reports a bad sector as damage to its one blob, so that the other writes can still be sealed.
type blobFile struct{ file *os.File }

func (f blobFile) ReadAt(data []byte, offset int64) (int, error) {
	count, err := f.file.ReadAt(data, offset)
	return count, asDamage(err)
}

func asDamage(err error) error {
	if errors.Is(err, syscall.EIO) || errors.Is(err, syscall.EBADMSG) || errors.Is(err, syscall.EISDIR) {
		return fmt.Errorf("%w: %w", err, volume.ErrForged)
	}
	return err
}
