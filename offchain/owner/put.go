package owner

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
)

// PutOptions say how to store a file.
type PutOptions struct {
	Request
	Hooks
	// Name goes in the encrypted manifest. The default is the file's base name.
	Name string
	// DryRun stops after Confirm, and returns no deal.
	DryRun bool

	// byHand leaves the server unasked.
	byHand bool
	// asSet gives the deal the terms of a set.
	asSet bool
}

// Put uploads a file and creates a deal for it. Only the last step costs
// anything. After a failure or a crash, the same call goes on where the last
// one stopped, and the two together make one deal.
func (c *Client) Put(ctx context.Context, path string, options PutOptions) (_ Deal, err error) {
	file, isPipe, err := openFile(path)
	if err != nil {
		return Deal{}, err
	}
	defer closeInto(&err, file)
	options.Name = cmp.Or(options.Name, filepath.Base(path))
	if isPipe {
		return c.PutStream(ctx, file, options)
	}
	origin, err := filepath.Abs(path)
	if err != nil {
		return Deal{}, err
	}
	src, err := newSource(file, origin)
	if err != nil {
		return Deal{}, err
	}
	return c.put(ctx, src, options)
}

// PutStream is Put for content that can be read only once. It keeps a copy in
// the home while it runs.
func (c *Client) PutStream(ctx context.Context, content io.Reader, options PutOptions) (_ Deal, err error) {
	if options.DryRun {
		size, err := io.Copy(io.Discard, content)
		if err != nil {
			return Deal{}, fmt.Errorf("read the input: %w", err)
		}
		return Deal{}, c.quote(ctx, size, options)
	}
	// What fails at any size should fail before the stream is used up. A lack of
	// funds may mean that an interrupted run has paid, which only the content tells.
	if _, err := c.proposeFile(ctx, 0, options, nil); err != nil && !c.interrupted(c.putJob("", options)) {
		return Deal{}, err
	}
	if err := layout.CheckName(options.Name); err != nil {
		return Deal{}, err
	}
	copied, err := c.scratch()
	if err != nil {
		return Deal{}, err
	}
	defer closeInto(&err, copied)
	if err := copyAll(ctx, copied, content); err != nil {
		return Deal{}, fmt.Errorf("copy the input: %w", err)
	}
	src, err := newSource(copied, "")
	if err != nil {
		return Deal{}, err
	}
	return c.put(ctx, src, options)
}

func (c *Client) quote(ctx context.Context, size int64, options PutOptions) error {
	p, err := c.proposeFile(ctx, size, options, nil)
	if err != nil {
		return err
	}
	return options.confirm(p.Quote)
}

func (c *Client) putJob(origin string, options PutOptions) string {
	return c.job("put", origin+"\x00"+options.Name, options.Request)
}

func (c *Client) put(ctx context.Context, src *source, options PutOptions) (_ Deal, err error) {
	if err := layout.CheckName(options.Name); err != nil {
		return Deal{}, err
	}
	if options.DryRun {
		return Deal{}, c.quote(ctx, src.info.Size(), options)
	}
	e, err := c.claim(c.putJob(src.origin, options), func(e *entry) (bool, error) { return c.sameContent(ctx, e, src) })
	if err != nil {
		return Deal{}, err
	}
	defer closeInto(&err, e)

	id, err := c.resume(ctx, e)
	if err == nil && id == 0 {
		id, err = c.store(ctx, e, src, options)
	}
	switch {
	case errors.Is(err, ErrChanged):
		return Deal{}, errors.Join(fmt.Errorf("%w, so no deal was made: put it again once nothing writes to it", err), e.remove())
	case errors.Is(err, channel.ErrExists), errors.Is(err, channel.ErrNotFound), errors.Is(err, channel.ErrLost):
		return Deal{}, errors.Join(fmt.Errorf("%w; this upload cannot go on, so the next put starts afresh", err), e.remove())
	case err != nil:
		return Deal{}, err
	}
	return c.conclude(ctx, e, id, options.Hooks)
}

// sameContent reports whether an interrupted put was of the content now in src.
func (c *Client) sameContent(ctx context.Context, e *entry, src *source) (bool, error) {
	sum, err := src.hash(ctx)
	if err != nil || e.SHA256 == nil || bytes.Equal(sum, e.SHA256) {
		return true, err
	}
	if src.origin == "" {
		return false, nil // It was another stream, which may yet be run again.
	}
	c.noticef("The file has changed since an interrupted put, so this upload starts afresh under new keys.")
	if e.Receipt != nil {
		c.noticef("That put may have made a deal for the old content: see `cumulusd owner ls`.")
	}
	return false, e.remove()
}

// store takes a file from the quote to the deal.
func (c *Client) store(ctx context.Context, e *entry, src *source, options PutOptions) (_ uint64, err error) {
	p, err := c.proposeUpload(ctx, src.info.Size(), options, e.record)
	if err != nil {
		return 0, err
	}
	if err := options.confirm(p.Quote); err != nil {
		return 0, err
	}
	id := layout.NewFileID()
	if e.Server == p.Server {
		copy(id[:], e.FileID)
	} else {
		e.SHA256 = nil
	}
	spool, err := c.scratch()
	if err != nil {
		return 0, err
	}
	defer closeInto(&err, spool)
	s, err := c.seal(ctx, src, options.Name, id, p.offer, spool)
	if err != nil {
		return 0, err
	}
	if e.SHA256 != nil && !bytes.Equal(e.SHA256, s.SHA256[:]) {
		return 0, ErrChanged
	}
	e.record = record{Version: journalVersion, FileID: id[:], SHA256: s.SHA256[:], Server: p.Server}
	if err := e.save(); err != nil {
		return 0, err
	}
	return c.deliver(ctx, e, s, p.server)
}

// proposeUpload stays with the server that holds a part of the file, if it still will.
func (c *Client) proposeUpload(ctx context.Context, size int64, options PutOptions, begun record) (proposal, error) {
	if begun.Server != "" {
		again := options
		again.Server = begun.Server
		if p, err := c.proposeFile(ctx, size, again, begun.FileID); err == nil || options.Server != "" {
			return p, err
		}
	}
	return c.proposeFile(ctx, size, options, nil)
}
