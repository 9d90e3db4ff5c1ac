package owner

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
)

// GetOptions say how to write a fetched file.
type GetOptions struct {
	// Force replaces a file that exists.
	Force bool
}

// Get fetches a deal's file, repairs and verifies it, and only then gives it
// its path, with mode 0600. Until then it is a hidden file in the same folder,
// from which the same call goes on after an interruption.
func (c *Client) Get(ctx context.Context, id uint64, path string, options GetOptions) (_ Fetched, err error) {
	if err := checkOutput(path, options.Force); err != nil {
		return Fetched{}, err
	}
	s, err := c.openStored(ctx, id)
	if err != nil {
		return Fetched{}, err
	}
	defer closeInto(&err, s)
	return s.save(ctx, path, options)
}

func (s *stored) save(ctx context.Context, path string, options GetOptions) (_ Fetched, err error) {
	work, err := claimPartial(path, s.file.ID)
	if err != nil {
		return Fetched{}, pathError("write", path, err)
	}
	defer closeInto(&err, work)

	decoded, err := s.complete(ctx, work)
	if err != nil {
		return Fetched{}, err
	}
	if err := checkOutput(path, options.Force); err != nil {
		return Fetched{}, err
	}
	if err := errors.Join(work.Truncate(s.file.Size), work.Sync()); err != nil {
		return Fetched{}, err
	}
	return s.report(decoded), durable.Rename(work.Name(), path)
}

// complete assembles the file in work. If that fails, work stays only if a rerun could go on from it.
func (s *stored) complete(ctx context.Context, work workFile) (*layout.Decoded, error) {
	decoder, err := s.file.NewDecoder(work)
	if err != nil {
		return nil, errors.Join(err, removeIfExists(work.Name()))
	}
	decoded, err := s.assemble(ctx, decoder)
	switch {
	case err == nil:
		return decoded, nil
	case decoder.Next() == 0 || decoder.Next() == s.file.Chunks() && ctx.Err() == nil:
		return nil, errors.Join(err, removeIfExists(work.Name()))
	default:
		return nil, fmt.Errorf("%w; run the command again to resume", err)
	}
}

// GetStream is Get into a writer. It assembles the file in the home, where the
// same call goes on after an interruption, and writes nothing until all of it
// is verified.
func (c *Client) GetStream(ctx context.Context, id uint64, out io.Writer) (_ Fetched, err error) {
	s, err := c.openStored(ctx, id)
	if err != nil {
		return Fetched{}, err
	}
	defer closeInto(&err, s)
	return s.stream(ctx, out)
}

func (s *stored) stream(ctx context.Context, out io.Writer) (_ Fetched, err error) {
	work, err := s.client.claimStream(s.file.ID)
	if err != nil {
		return Fetched{}, err
	}
	defer closeInto(&err, work)

	decoded, err := s.complete(ctx, work)
	if err != nil {
		return Fetched{}, err
	}
	// The name goes first: a reader that closes its pipe ends this process.
	if err := removeIfExists(work.Name()); err != nil {
		return Fetched{}, err
	}
	return s.report(decoded), copyAll(ctx, out, io.NewSectionReader(work, 0, s.file.Size))
}

func checkOutput(path string, force bool) error {
	info, err := os.Lstat(path)
	switch {
	case path == "" || os.IsPathSeparator(path[len(path)-1]) || err == nil && info.IsDir():
		return fmt.Errorf("%q is a folder or no name at all: name the file to write", path)
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return pathError("write", path, err)
	case !info.Mode().IsRegular():
		return fmt.Errorf("%q is a link or a special file, and is never replaced: name a regular file, or - for standard output", path)
	case !force:
		return fmt.Errorf("%q: %w; pass --force to replace it", path, fs.ErrExist)
	}
	return nil
}
