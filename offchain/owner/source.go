package owner

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
)

// source is content that can be read more than once.
type source struct {
	*os.File
	// info is from when it was opened.
	info fs.FileInfo
	// origin is the file's absolute path, or empty for a stream.
	origin string
	sum    []byte
}

func newSource(file *os.File, origin string) (*source, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	s := &source{File: file, info: info, origin: origin}
	if !s.endsAtItsSize() && s.looksUntouched() {
		return nil, fmt.Errorf("%q does not hold the %d bytes that it claims, as the system makes it up when it is read: pipe it, with `cat FILE | cumulusd owner put -`", origin, info.Size())
	}
	return s, nil
}

// endsAtItsSize is false of files such as those in /proc and /sys.
func (s *source) endsAtItsSize() bool {
	last := min(s.info.Size(), 1)
	count, err := s.ReadAt(make([]byte, 2), s.info.Size()-last)
	return int64(count) == last || err != nil && !errors.Is(err, io.EOF)
}

func (s *source) looksUntouched() bool {
	now, err := s.Stat()
	return err == nil && now.Size() == s.info.Size() && now.ModTime().Equal(s.info.ModTime())
}

// openFile opens a regular file or a pipe.
func openFile(path string) (file *os.File, isPipe bool, err error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, false, fmt.Errorf("cannot read %q: no such file (%w)", path, fs.ErrNotExist)
	case err != nil:
		return nil, false, pathError("read", path, err)
	case info.IsDir():
		return nil, false, fmt.Errorf("%q is a folder (a directory), not a file: store it as an archive, with `tar c FOLDER | cumulusd owner put -`", path)
	case !info.Mode().IsRegular() && info.Mode().Type() != fs.ModeNamedPipe:
		return nil, false, fmt.Errorf("%q is not a regular file: pipe its content to `cumulusd owner put -`", path)
	}
	if file, err = os.Open(path); err != nil {
		return nil, false, pathError("read", path, err)
	}
	return file, !info.Mode().IsRegular(), nil
}

// pathError quotes the path, which the errors of package os do not.
func pathError(verb, path string, err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return fmt.Errorf("cannot %s %q: %w", verb, path, err)
}

// hash returns the content's SHA-256, which it computes once.
func (s *source) hash(ctx context.Context) ([]byte, error) {
	if s.sum == nil {
		h := sha256.New()
		if err := copyAll(ctx, h, io.NewSectionReader(s, 0, s.info.Size())); err != nil {
			return nil, err
		}
		s.sum = h.Sum(nil)
	}
	return s.sum, nil
}

// checkUnchanged notices a write to a part that has already been read.
func (s *source) checkUnchanged() error {
	if !s.endsAtItsSize() || !s.looksUntouched() {
		return ErrChanged
	}
	return nil
}

// copyAll is io.Copy that a context stops between reads.
func copyAll(ctx context.Context, to io.Writer, from io.Reader) error {
	for ctx.Err() == nil {
		if _, err := io.CopyN(to, from, 4<<20); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
	return context.Cause(ctx)
}
