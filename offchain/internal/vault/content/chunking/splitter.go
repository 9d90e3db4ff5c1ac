package chunking

import (
	"context"
	"crypto/md5"
	"errors"
	"hash"
	"io"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// maxHashedZeros is the most zeros that are hashed for the MD5 without having been read. It takes about 0.1 s.
const maxHashedZeros = 64 << 20

// Sink takes what a Splitter makes, in the order of the content. Its functions are called
// by the goroutine that calls the Splitter, and must not keep the bytes that they are given.
type Sink struct {
	// Data takes a piece of data, which starts at an offset of the content.
	Data func(piece volume.Piece, offset int64, content []byte) error
	// List takes a list, after all the pieces in it.
	List func(list volume.Piece, encoded []byte) error
	// Skipped is told how many of the bytes that were written have gone into a hole.
	Skipped func(count int64)
}

// Splitter cuts one file after another. The pieces depend only on the content, and not on how it is
// divided among calls of Write, ReadFrom and Zeros. After an error, it needs a Reset. It is for one goroutine.
type Splitter struct {
	ctx    context.Context
	sink   Sink
	cutter cutter
	lists  lister
	// pieces takes the place of lists in a scheme that makes none.
	pieces []volume.Piece

	// buffer has the bytes that are in no piece yet. The first hashed of them are in the MD5 already.
	buffer []byte
	hashed int
	// hole is the length of the hole in front of buffer. It may still grow.
	hole int64
	// offset is where the next piece starts.
	offset int64
	// md5 is nil once it has been given up. It is only for S3 clients, which compare it.
	md5 hash.Hash
	// unread counts the bytes of Zeros.
	unread int64
}

// Reset starts a new file. It keeps the buffer, so that many small files allocate little.
func (s *Splitter) Reset(ctx context.Context, scheme Scheme, sink Sink) {
	buffer := s.buffer[:0]
	if cap(buffer) != scheme.bufferSize() {
		buffer = make([]byte, 0, scheme.bufferSize())
	}
	*s = Splitter{ctx: ctx, sink: sink, cutter: cutter{Scheme: scheme}, lists: lister{store: sink.List}, buffer: buffer, md5: md5.New()}
}

// SendListsTo gives the lists of this file to another function than the sink's.
func (s *Splitter) SendListsTo(store func(list volume.Piece, encoded []byte) error) {
	s.lists.store = store
}

// SkipMD5 saves the work of the MD5. Finish then leaves the record's MD5 as it is.
func (s *Splitter) SkipMD5() { s.md5 = nil }

// Size returns the length of the content so far.
func (s *Splitter) Size() int64 { return s.offset + s.hole + int64(len(s.buffer)) }

// Write appends data to the content.
func (s *Splitter) Write(data []byte) (written int, err error) {
	for written < len(data) && err == nil {
		count := copy(s.room(), data[written:])
		written, err = written+count, s.grow(count)
	}
	return written, err
}

// ReadFrom appends all that a reader has. Only io.EOF ends it well: it returns any other error of the reader as it is.
func (s *Splitter) ReadFrom(r io.Reader) (total int64, _ error) {
	for {
		count, readErr := r.Read(s.room())
		if total += int64(count); readErr != nil && !errors.Is(readErr, io.EOF) {
			return total, readErr
		}
		if err := s.grow(count); err != nil || readErr != nil {
			return total, err
		}
	}
}

// Zeros appends so many zeros. In a scheme with holes, its time does not grow with their
// number. The record gets no MD5 if that would mean hashing more than 64 MiB of them.
func (s *Splitter) Zeros(count int64) error {
	shortest := int64(s.cutter.minHole)
	if !s.makesHoles() || count < shortest {
		return WriteZeros(s, count)
	}
	// After these zeros, the buffer is empty and a hole is open.
	if err := WriteZeros(s, shortest); err != nil {
		return err
	}
	if err := s.drain(false); err != nil {
		return err
	}
	s.hole += count - shortest
	if s.unread += count; s.unread > maxHashedZeros || s.md5 == nil {
		s.md5 = nil
		return nil
	}
	return WriteZeros(s.md5, count-shortest)
}

// Append appends a hole, or a piece of data that the vault has already. The record gets no MD5 from this Splitter.
func (s *Splitter) Append(piece volume.Piece) error {
	s.SkipMD5()
	if err := s.drain(true); err != nil {
		return err
	}
	return s.add(piece)
}

// Finish ends the content, and sets the record's pieces and MD5.
func (s *Splitter) Finish(record *volume.Record) (err error) {
	if err := s.drain(true); err != nil {
		return err
	}
	if s.md5 != nil {
		record.MD5 = s.md5.Sum(nil)
	}
	if record.Pieces = s.pieces; s.makesHoles() {
		record.Pieces, err = s.lists.finish()
	}
	return err
}

func (s *Splitter) makesHoles() bool { return s.cutter.chunker != nil }

// room returns the free end of the buffer, which is never empty.
func (s *Splitter) room() []byte { return s.buffer[len(s.buffer):cap(s.buffer)] }

// grow takes in so many bytes that were put in the room.
func (s *Splitter) grow(count int) error {
	if s.buffer = s.buffer[:len(s.buffer)+count]; len(s.buffer) < cap(s.buffer) {
		return nil
	}
	return s.drain(false)
}

// add puts the next piece in the file's list.
func (s *Splitter) add(piece volume.Piece) error {
	if s.offset += piece.Size; s.makesHoles() {
		return s.lists.add(0, piece)
	}
	s.pieces = append(s.pieces, piece)
	return nil
}
