package layout

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"io"
	"sync"

	"github.com/klauspost/reedsolomon"

	"github.com/cumulusnet/cumulus/internal/merkle"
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
	// Hashing, authenticating and coding each take about a third of the time, and
	// only read the data. So the first two follow the reads, beside the third.
	var followers sync.WaitGroup
	follow := func(work func(shard int, plain []byte)) chan<- int {
		read := make(chan int, s.data)
		followers.Go(func() {
			for i := range read {
				work(i, coder.buffers[i])
			}
		})
		return read
	}
	sealed, seals := make([]byte, 0, f.ChunkSize), make([]byte, 0, s.data*sealSize)
	hashing := follow(func(i int, plain []byte) { content.Write(plain[:f.fileBytes(s.slot(i))]) })
	sealing := follow(func(i int, plain []byte) {
		chunk := f.aead.Seal(sealed, chunkNonce(f.order.index(s.slot(i))), plain[:f.ChunkSize-sealSize], nil)
		seals = append(seals, chunk[f.ChunkSize-sealSize:]...)
	})
	for i := 0; i < s.data && err == nil; i++ {
		if err = e.readData(coder.buffers[i], s.slot(i)); err == nil {
			hashing <- i
			sealing <- i
		}
	}
	close(hashing)
	close(sealing)
	if err == nil {
		err = e.spoolParity(code, coder.buffers, shards, s)
	}
	if followers.Wait(); err != nil {
		return err
	}
	return e.writeSpool(seals, s.firstData)
}

func (e *Encoded) spoolParity(code reedsolomon.Encoder, buffers, shards [][]byte, s stripe) error {
	if err := code.Encode(shards); err != nil {
		return fmt.Errorf("compute the parity: %w", err)
	}
	for i := s.data; i < s.shards(); i++ {
		e.file.seal(buffers[i], buffers[i], e.file.Payload, e.file.order.index(s.slot(i)))
		if err := e.writeSpool(buffers[i], s.slot(i)); err != nil {
			return err
		}
	}
	return nil
}

// readData fills a buffer of ChunkSize bytes with a data slot of the source, and then with zeros.
func (e *Encoded) readData(plain []byte, slot uint64) error {
	filled := e.file.fileBytes(slot)
	clear(plain[filled:])
	err := readFull(e.source, plain[:filled], e.file.offset(slot))
	if errors.Is(err, io.EOF) {
		return ErrChanged
	}
	return err
}

func (e *Encoded) writeSpool(p []byte, slot uint64) error {
	if _, err := e.spool.WriteAt(p, e.spoolOffset(slot)); err != nil {
		return fmt.Errorf("spool the parity: %w", err)
	}
	return nil
}

func (e *Encoded) spoolOffset(slot uint64) int64 {
	data := min(slot, e.file.DataChunks)
	return int64(data)*sealSize + int64(slot-data)*int64(e.file.ChunkSize)
}
