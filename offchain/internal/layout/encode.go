package layout

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/merkle"
)

// ErrChanged marks a source whose bytes differ from one read to the next.
var ErrChanged = errors.New("the file changed while it was being read")

// Encoded is a file whose parity is computed, ready to be streamed.
type Encoded struct {
	// SHA256 is the hash of the content. Stream yields that content or fails.
	SHA256 [sha256.Size]byte

	file   *File
	source io.ReaderAt
	// spool holds the authenticator of each data chunk, then the sealed parity chunks.
	spool Scratch
	// tree covers the chunks streamed so far, so that a retry need not tag them again.
	tree merkle.Tree
}

// Encode reads the source once, in file order, and writes the parity to spool,
// which grows to about a quarter of the file. progress is told the bytes read.
func (f *File) Encode(ctx context.Context, source io.ReaderAt, spool Scratch, progress func(done int64)) (*Encoded, error) {
	e := &Encoded{file: f, source: source, spool: spool}
	coder, content := f.newCoder(), sha256.New()
	for k := range f.Stripes {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		s := f.stripe(k)
		if err := e.encodeStripe(coder, s, content); err != nil {
			return nil, err
		}
		progress(min(f.offset(s.firstData+uint64(s.data)), f.Size))
	}
	content.Sum(e.SHA256[:0])
	return e, nil
}

func (e *Encoded) encodeStripe(coder *coder, s stripe, content hash.Hash) error {
	f := e.file
	code, shards, err := coder.prepare(s)
	if err != nil {
		return err
	}
	// Hashing is sequential and takes about as long as all the rest, so it runs beside it.
	read := make(chan []byte, s.data)
	var hashing sync.WaitGroup
	hashing.Go(func() {
		for piece := range read {
			content.Write(piece)
		}
	})
	defer hashing.Wait()
	defer close(read)

	sealed, seals := make([]byte, f.ChunkSize), make([]byte, 0, s.data*sealSize)
	for i, buffer := range coder.buffers[:s.data] {
		slot := s.slot(i)
		if err := e.sealData(sealed, buffer, slot, f.order.index(slot)); err != nil {
			return err
		}
		read <- buffer[:f.fileBytes(slot)]
		seals = append(seals, sealed[f.ChunkSize-sealSize:]...)
	}
	if _, err := e.spool.WriteAt(seals, e.spoolOffset(s.firstData)); err != nil {
		return fmt.Errorf("spool the parity: %w", err)
	}

	if err := code.Encode(shards); err != nil {
		return fmt.Errorf("compute the parity: %w", err)
	}
	for i := s.data; i < s.shards(); i++ {
		f.seal(sealed, coder.buffers[i], f.Payload, f.order.index(s.slot(i)))
		if _, err := e.spool.WriteAt(sealed, e.spoolOffset(s.slot(i))); err != nil {
			return fmt.Errorf("spool the parity: %w", err)
		}
	}
	return nil
}

// sealData reads a data slot from the source into plain and seals it into chunk.
func (e *Encoded) sealData(chunk, plain []byte, slot, index uint64) error {
	filled := e.file.fileBytes(slot)
	switch err := readFull(e.source, plain[:filled], e.file.offset(slot)); {
	case errors.Is(err, io.EOF):
		return ErrChanged
	case err != nil:
		return err
	}
	e.file.seal(chunk, plain, filled, index)
	return nil
}

func (e *Encoded) spoolOffset(slot uint64) int64 {
	data := min(slot, e.file.DataChunks)
	return int64(data)*sealSize + int64(slot-data)*int64(e.file.ChunkSize)
}
