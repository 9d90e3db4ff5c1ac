package placement

import (
	"context"

	"golang.org/x/sync/errgroup"
)

// Group is an errgroup.Group that can be told to run its functions one at a time. See Config.Serial.
type Group struct {
	group  *errgroup.Group
	serial bool
}

// NewGroup returns a group that runs up to limit functions at once, or any number if limit is 0.
// The context is canceled when a function fails or Wait returns.
func NewGroup(ctx context.Context, serial bool, limit int) (*Group, context.Context) {
	group, ctx := errgroup.WithContext(ctx)
	if limit > 0 {
		group.SetLimit(limit)
	}
	return &Group{group: group, serial: serial}, ctx
}

// Go runs f. In a serial group it returns only when f has, so f must not wait for the caller.
func (g *Group) Go(f func() error) {
	if !g.serial {
		g.group.Go(f)
		return
	}
	if err := f(); err != nil {
		// The errgroup keeps the first error and cancels the context.
		g.group.Go(func() error { return err })
		_ = g.group.Wait()
	}
}

// Wait waits for all functions, and returns the first error.
func (g *Group) Wait() error { return g.group.Wait() }
