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
	return &source{File: file, info: info, origin: origin}, err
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
	now, err := s.Stat()
	if err != nil {
		return err
	}
	// Some files, as in /proc, hold more than their size says.
	if _, err := s.ReadAt(make([]byte, 1), s.info.Size()); !errors.Is(err, io.EOF) || now.Size() != s.info.Size() || !now.ModTime().Equal(s.info.ModTime()) {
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
