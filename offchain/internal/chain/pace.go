package chain

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// paceSpan is the most blocks that Pace looks back over: about a week, with its quiet and busy days.
	paceSpan = 250_000
	// paceStretches is how many parts the span is timed in. A halt too short
	// to be looked for adds at most a tenth to one of them.
	paceStretches = 32
	// paceRequests bounds the requests under way at once.
	paceRequests = 8
	// haltGaps is how many usual gaps between blocks make a halt.
	haltGaps = 5
)

// measuredPace is the last result of Pace.
type measuredPace struct {
	mu         sync.Mutex
	blockTime  time.Duration
	validUntil int64
}

// Pace is the mean time between blocks over as long a history as the node
// keeps, halts aside. It is for turning days and years into blocks, where the
// few blocks of BlockTime would mislead. It measures again only once that
// history has grown by a sixteenth.
func (c *Client) Pace(ctx context.Context) (time.Duration, error) {
	p := &c.pace
	p.mu.Lock()
	defer p.mu.Unlock()
	height, err := c.Height(ctx)
	if err != nil || height <= p.validUntil {
		return p.blockTime, err
	}
	earliest, err := ask(ctx, c, func(ctx context.Context, n *node) (int64, error) {
		status, err := n.rpc.Status(ctx)
		if err != nil {
			return 0, err
		}
		return status.SyncInfo.EarliestBlockHeight, nil
	})
	if err != nil {
		return 0, err
	}
	// A chain's first block bears the genesis time.
	from := max(earliest+1, height-paceSpan)
	blockTime, err := timeline(c.TimeOfBlock).pace(ctx, from, height)
	if errors.Is(err, errNoHistory) {
		return c.BlockTime(ctx)
	}
	if err == nil {
		p.blockTime, p.validUntil = blockTime, height+(height-from)/16
	}
	return blockTime, err
}

// TimeOfBlock returns the time in a block's header. It is zero for a block that the
// node cannot serve, as when it has just pruned it.
func (c *Client) TimeOfBlock(ctx context.Context, height int64) (time.Time, error) {
	return ask(ctx, c, func(ctx context.Context, n *node) (time.Time, error) {
		reply, err := n.rpc.Header(ctx, &height)
		switch {
		case answered(err) || err == nil && reply.Header == nil:
			return time.Time{}, nil
		case err != nil:
			return time.Time{}, err
		}
		return reply.Header.Time, nil
	})
}

var errNoHistory = errors.New("too few blocks to time")

// timeline returns the time of a block, or zero if that is not known.
type timeline func(ctx context.Context, height int64) (time.Time, error)

type stamp struct {
	height int64
	time   time.Time
}

type stretch struct{ from, to stamp }

func (s stretch) blocks() int64          { return s.to.height - s.from.height }
func (s stretch) length() time.Duration  { return s.to.time.Sub(s.from.time) }
func (s stretch) meanGap() time.Duration { return s.length() / time.Duration(s.blocks()) }

// pace is the mean gap over the stretches that hold no halt.
func (h timeline) pace(ctx context.Context, from, to int64) (time.Duration, error) {
	stretches, err := h.divide(ctx, from, to)
	if err != nil {
		return 0, err
	}
	slices.SortFunc(stretches, func(a, b stretch) int { return cmp.Compare(a.meanGap(), b.meanGap()) })
	usual := max(stretches[(len(stretches)-1)/2].meanGap(), time.Millisecond)

	halted := make([]bool, len(stretches))
	if err := inParallel(ctx, len(stretches), func(ctx context.Context, i int) (err error) {
		if stretches[i].meanGap() > usual+usual/10 {
			halted[i], err = h.holdsHalt(ctx, stretches[i], usual)
		}
		return err
	}); err != nil {
		return 0, err
	}
	var length, blocks time.Duration
	for i, s := range stretches {
		if !halted[i] {
			length, blocks = length+s.length(), blocks+time.Duration(s.blocks())
		}
	}
	return max(length/blocks, time.Millisecond), nil
}

// divide times stretches of about equal length, and at least one.
func (h timeline) divide(ctx context.Context, from, to int64) ([]stretch, error) {
	count := min(to-from, paceStretches)
	if count < 1 {
		return nil, errNoHistory
	}
	stamps := make([]stamp, count+1)
	if err := inParallel(ctx, len(stamps), func(ctx context.Context, i int) (err error) {
		stamps[i].height = from + (to-from)*int64(i)/count
		stamps[i].time, err = h(ctx, stamps[i].height)
		return err
	}); err != nil {
		return nil, err
	}
	if stamps = slices.DeleteFunc(stamps, func(s stamp) bool { return s.time.IsZero() }); len(stamps) < 2 {
		return nil, errNoHistory
	}
	stretches := make([]stretch, len(stamps)-1)
	for i := range stretches {
		stretches[i] = stretch{stamps[i], stamps[i+1]}
	}
	return stretches, nil
}

// holdsHalt tells a halt from a busy time, by following the slower half down to one gap.
func (h timeline) holdsHalt(ctx context.Context, s stretch, usual time.Duration) (bool, error) {
	for s.blocks() > 1 {
		height := s.from.height + s.blocks()/2
		at, err := h(ctx, height)
		if err != nil || at.IsZero() {
			return true, err
		}
		first, second := stretch{s.from, stamp{height, at}}, stretch{stamp{height, at}, s.to}
		if s = first; second.meanGap() > first.meanGap() {
			s = second
		}
	}
	return s.length() > haltGaps*usual, nil
}

func inParallel(ctx context.Context, count int, work func(ctx context.Context, i int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(paceRequests)
	for i := range count {
		group.Go(func() error { return work(ctx, i) })
	}
	return group.Wait()
}
