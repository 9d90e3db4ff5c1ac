package store

import (
	"io"
	"os"
	"sync"
)

// Packs are written, and read in bulk, past the page cache where the system allows it. Filling the cache
// costs a server more processor time than checking the data, and pushes out the catalog. A scrub also
// reads what the disk has in this way, and not what was written to it.
//
// A direct call that fails is repeated in the usual way, which alone decides whether data is damaged.

const (
	// directAlignment divides the offset, the length and the address of a direct call.
	directAlignment = 4096
	// minDirect is the shortest direct call. The single chunks that proofs and probes read stay below it.
	minDirect = 256 << 10
	// maxDirectRead is the longest direct read.
	maxDirectRead = 1 << 20
)

// writeBulk writes data to an empty file.
func writeBulk(file *os.File, data []byte) error {
	done := 0
	if len(data) >= minDirect {
		// Go starts every large allocation at a page, so a pack's buffer is aligned.
		done = direct(file, func() (int, error) { return file.WriteAt(data[:len(data)&^(directAlignment-1)], 0) })
	}
	_, err := file.WriteAt(data[done:], int64(done))
	return err
}

// bulkReader reads a range of a file that nothing else uses.
type bulkReader struct {
	file        *os.File
	offset, end int64
}

var directBuffers = sync.Pool{New: func() any { return new([maxDirectRead + 2*directAlignment]byte) }}

func (r *bulkReader) Read(p []byte) (n int, err error) {
	if r.offset >= r.end {
		return 0, io.EOF
	}
	p = p[:min(int64(len(p)), r.end-r.offset)]
	if len(p) >= minDirect {
		n = r.readDirect(p[:min(len(p), maxDirectRead)])
	}
	if n == 0 {
		n, err = r.file.ReadAt(p, r.offset)
	}
	r.offset += int64(n)
	return n, err
}

func (r *bulkReader) Close() error { return r.file.Close() }

// readDirect reads the aligned range around p, and returns how much of p it has filled.
func (r *bulkReader) readDirect(p []byte) int {
	buffer, _ := directBuffers.Get().(*[maxDirectRead + 2*directAlignment]byte)
	defer directBuffers.Put(buffer)
	skip := int(r.offset % directAlignment)
	aligned := buffer[:(skip+len(p)+directAlignment-1)&^(directAlignment-1)]
	n := direct(r.file, func() (int, error) { return r.file.ReadAt(aligned, r.offset-int64(skip)) })
	return copy(p, aligned[min(skip, n):n])
}
