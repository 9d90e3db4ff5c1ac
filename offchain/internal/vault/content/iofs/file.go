package iofs

import (
	"bytes"
	"io"
	"io/fs"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
)

// Each fetch is a round trip to several servers, so a file reads ahead: minWindow
// bytes at first, and twice as much each time that reading goes on in order.
const minWindow, maxWindow = 128 << 10, 8 << 20

// file is an fs.File, an io.ReaderAt, an io.Seeker and an io.WriterTo. ReadAt is safe for concurrent use.
type file struct {
	fs   FS
	info info
	size int64
	// position keeps the offset of Read and Seek.
	position *io.SectionReader
	closed   atomic.Bool

	window struct {
		sync.Mutex
		offset  int64
		content []byte
	}
}

func newFile(fileSystem FS, found info) *file {
	f := &file{fs: fileSystem, info: found, size: found.Size()}
	f.position = io.NewSectionReader(f, 0, f.size)
	return f
}

func (f *file) Stat() (fs.FileInfo, error) { return f.info, nil }

func (f *file) Close() error {
	if f.closed.Swap(true) {
		return f.info.fail("close", fs.ErrClosed)
	}
	return nil
}

func (f *file) Read(into []byte) (int, error) { return f.position.Read(into) }

func (f *file) Seek(offset int64, whence int) (int64, error) { return f.position.Seek(offset, whence) }

// WriteTo streams the rest of the file, with no round trip between its parts.
func (f *file) WriteTo(w io.Writer) (int64, error) {
	offset, err := f.Seek(0, io.SeekCurrent)
	if err != nil || offset >= f.size {
		return 0, err
	}
	out := &tree.CountingWriter{Writer: w}
	err = f.fetch(offset, f.size-offset, out)
	_, _ = f.Seek(out.Count, io.SeekCurrent) // It stays within the file.
	return out.Count, err
}

func (f *file) ReadAt(into []byte, offset int64) (count int, err error) {
	if offset < 0 {
		return 0, f.info.fail("read", fs.ErrInvalid)
	}
	wanted := into[:max(min(int64(len(into)), f.size-offset), 0)]
	if len(wanted) >= minWindow { // Large reads need no window, and so do not wait for each other.
		out := bytes.NewBuffer(wanted[:0])
		err = f.fetch(offset, int64(len(wanted)), out)
		count = out.Len()
	} else {
		count, err = f.readThroughWindow(wanted, offset)
	}
	if err == nil && count < len(into) {
		err = io.EOF
	}
	return count, err
}

func (f *file) readThroughWindow(into []byte, offset int64) (count int, err error) {
	w := &f.window
	w.Lock()
	defer w.Unlock()
	for count < len(into) {
		at, end := offset+int64(count), w.offset+int64(len(w.content))
		if at < w.offset || at >= end || f.closed.Load() {
			length := int64(minWindow)
			if at == end {
				length = min(max(2*int64(len(w.content)), minWindow), maxWindow)
			}
			length = min(length, f.size-at)
			out := bytes.NewBuffer(slices.Grow(w.content[:0], int(length)))
			err := f.fetch(at, length, out)
			if w.offset, w.content = at, out.Bytes(); err != nil {
				return count, err
			}
		}
		count += copy(into[count:], w.content[at-w.offset:])
	}
	return count, nil
}

func (f *file) fetch(offset, length int64, w io.Writer) error {
	err := fs.ErrClosed
	if !f.closed.Load() {
		err = f.fs.tree.Read(f.fs.ctx, f.info.record, offset, length, w)
	}
	if err != nil {
		return f.info.fail("read", err)
	}
	return nil
}
