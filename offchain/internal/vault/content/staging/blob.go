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
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/cumulusnet/cumulus/internal/durable"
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

// Blob is content that is encrypted and, if it is large, synced. Tx.Keep makes it part of the stage.
type Blob struct {
	volume.Piece
	seal   volume.ID
	inline []byte
}

// Receive cuts so many bytes of content into blobs. The caller keeps or discards them.
func (s *Stage) Receive(content io.Reader, size, pieceSize int64) (blobs []Blob, err error) {
	b := bufferPool.Get().(*buffers)
	defer bufferPool.Put(b)
	for left := size; left > 0 && err == nil; left -= pieceSize {
		blobs = append(blobs, Blob{Piece: volume.Piece{Size: min(left, pieceSize)}, seal: volume.NewID()})
		err = s.receive(&blobs[len(blobs)-1], content, b)
	}
	if err == nil && len(blobs) > 0 && blobs[0].inline == nil {
		err = durable.SyncFolder(s.dir)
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
	file, err := os.OpenFile(s.path(blob.seal), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if err = s.encrypt(blob, content, file, b); err == nil {
		err = file.Sync()
	}
	return errors.Join(err, file.Close())
}

// encrypt names the blob as well. Its salt is never 0, so a piece with that salt needs no look-up here.
func (s *Stage) encrypt(blob *Blob, content io.Reader, out io.Writer, b *buffers) error {
	b.out.Reset(out)
	defer b.out.Reset(nil)
	sum, writer := sha256.New(), s.key.NewWriter(blob.seal, b.out)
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

func (s *Stage) path(seal volume.ID) string { return filepath.Join(s.dir, seal.String()) }

// Keep adds blobs to the stage. Those that nothing names when the change ends are swept.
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
			_ = os.Remove(s.path(blob.seal)) // RemoveStrays takes what is left.
		}
	}
}

// Has reports whether a blob is staged.
func (s *Stage) Has(id volume.BlobID) (bool, error) {
	_, has, err := s.find(id, false)
	return has, err
}

func (s *Stage) find(id volume.BlobID, withContent bool) (blob Blob, has bool, err error) {
	if id.Salt == 0 {
		return blob, false, nil
	}
	var seal []byte
	if err = s.blob.QueryRow(withContent, id.Bytes()).Scan(&seal, &blob.inline); errors.Is(err, sql.ErrNoRows) {
		return blob, false, nil
	}
	copy(blob.seal[:], seal)
	return blob, err == nil, err
}

// Read writes a range of a blob to w, or reports that it is not staged. Damage is a volume.ErrForged.
func (s *Stage) Read(ctx context.Context, piece volume.Piece, offset, length int64, w io.Writer) (has bool, err error) {
	blob, has, err := s.find(piece.Blob, true)
	if !has {
		return false, err
	}
	var sealed io.ReaderAt = bytes.NewReader(blob.inline)
	if blob.inline == nil {
		file, err := os.Open(s.path(blob.seal))
		if errors.Is(err, fs.ErrNotExist) {
			// It may have been dropped just now, for being in a volume.
			if has, err = s.Has(piece.Blob); has {
				err = volume.ErrForged
			}
			return has, err
		} else if err != nil {
			return true, err
		}
		defer file.Close() //nolint:errcheck // It was only read.
		sealed = file
	}
	return true, s.key.NewReader(blob.seal, sealedSize(piece.Size), volume.From(sealed)).Read(ctx, offset, length, w)
}
