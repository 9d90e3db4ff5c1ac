package chunking

import (
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// parallelSize is the number of bytes from which cutting and hashing are worth several threads.
const parallelSize = 256 << 10

// span is a part of the buffer that becomes a piece, or that goes into a hole.
type span struct {
	data    []byte
	isZeros bool
	// piece is set when hashing is done.
	piece   volume.Piece
	hashing sync.WaitGroup
}

// drain passes on as much of the buffer as can be decided, or all of it if the content ends. The MD5, the
// search for cuts, the hashes of the pieces and the sink all work at once. No goroutine outlives the call.
func (s *Splitter) drain(atEnd bool) (err error) {
	if err := s.ctx.Err(); err != nil {
		return err
	}
	var rest []byte
	if len(s.buffer) < parallelSize {
		s.updateMD5()
		rest = s.divide(s.hole > 0, atEnd, func(next *span) {
			if next.hash(); err == nil {
				err = s.take(next)
			}
		})
	} else {
		rest, err = s.drainInParallel(atEnd)
	}
	s.buffer = append(s.buffer[:0], rest...)
	if s.hashed = len(s.buffer); err == nil && (atEnd || len(s.buffer) > 0) {
		err = s.closeHole()
	}
	return err
}

func (s *Splitter) drainInParallel(atEnd bool) (rest []byte, err error) {
	var workers sync.WaitGroup
	spans, inHole := make(chan *span, 16), s.hole > 0
	workers.Go(s.updateMD5)
	workers.Go(func() {
		defer close(spans)
		rest = s.divide(inHole, atEnd, func(next *span) {
			next.hashing.Go(next.hash)
			spans <- next
		})
	})
	for next := range spans {
		if next.hashing.Wait(); err == nil {
			err = s.take(next)
		}
	}
	workers.Wait()
	return rest, err
}

func (s *Splitter) updateMD5() {
	if s.md5 != nil {
		s.md5.Write(s.buffer[s.hashed:])
	}
}

func (s *span) hash() {
	if !s.isZeros {
		s.piece = volume.NewPiece(s.data)
	}
}

// divide emits the spans of the buffer in order, and returns the rest, which depends on bytes that are still to come.
func (s *Splitter) divide(inHole, atEnd bool, emit func(*span)) (rest []byte) {
	rest = s.buffer
	if inHole {
		count := leadingZeros(rest)
		emit(&span{data: rest[:count], isZeros: true})
		rest = rest[count:]
	}
	for {
		// The stretch is the data up to the next hole. Zeros at the end of the buffer may yet become one.
		stretch, hole := len(rest), 0
		if s.makesHoles() {
			if start, length := findHole(rest, s.cutter.minHole); length > 0 {
				stretch, hole = start, length
			} else if !atEnd {
				stretch -= trailingZeros(rest)
			}
		}
		isAll := atEnd || hole > 0
		for size := s.cutter.next(rest[:stretch], isAll); size > 0; size = s.cutter.next(rest[:stretch], isAll) {
			emit(&span{data: rest[:size]})
			rest, stretch = rest[size:], stretch-size
		}
		if isAll {
			s.cutter.reader = nil
		}
		if hole == 0 {
			return rest
		}
		emit(&span{data: rest[:hole], isZeros: true})
		rest = rest[hole:]
	}
}

// take passes a span to the sink.
func (s *Splitter) take(next *span) error {
	if next.isZeros {
		s.hole += int64(len(next.data))
		s.sink.Skipped(int64(len(next.data)))
		return nil
	}
	if err := s.closeHole(); err != nil {
		return err
	}
	if err := s.sink.Data(next.piece, s.offset, next.data); err != nil {
		return err
	}
	return s.add(next.piece)
}

func (s *Splitter) closeHole() error {
	size := s.hole
	if s.hole = 0; size == 0 {
		return nil
	}
	return s.add(volume.Hole(size))
}
