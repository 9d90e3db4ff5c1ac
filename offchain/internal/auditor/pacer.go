package auditor

import (
	"context"
	"slices"
	"sync"
)

// A pacer lets jobs into a line, so that those with long windows never crowd out
// one with a short window. While all windows are alike it holds nothing back.
// It is safe for concurrent use.
type pacer struct {
	mu      sync.Mutex
	line    line
	height  int64
	classes [classCount]pacedClass
}

type pacedClass struct {
	// waiting is in order of arrival.
	waiting []*job
	inside  []*job
}

type job struct {
	gas     float64
	entered chan struct{}
	since   int64 // the height at which it entered
}

// update tells the pacer the present height, and the work of all deals at that
// height. A job counts against its class for one turn at most, so that one which
// is stuck holds up no other.
func (p *pacer) update(height int64, work line) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.line, p.height = work, height
	turn := p.line.turn()
	for of := range class(classCount) {
		c := &p.classes[of]
		c.inside = slices.DeleteFunc(c.inside, func(j *job) bool { return j.since+turn <= height })
		p.admit(of)
	}
}

// do runs work once the class of the window has room for it. It fails only if ctx ends before that.
func (p *pacer) do(ctx context.Context, window uint32, gas uint64, work func()) error {
	of := classOf(window)
	j := p.join(of, gas)
	defer p.leave(of, j)
	select {
	case <-j.entered:
		work()
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (p *pacer) join(of class, gas uint64) *job {
	p.mu.Lock()
	defer p.mu.Unlock()
	j := &job{gas: float64(gas), entered: make(chan struct{})}
	p.classes[of].waiting = append(p.classes[of].waiting, j)
	p.admit(of)
	return j
}

// leave removes a job, whether it has entered or not.
func (p *pacer) leave(of class, j *job) {
	p.mu.Lock()
	defer p.mu.Unlock()
	c, same := &p.classes[of], func(other *job) bool { return other == j }
	c.waiting, c.inside = slices.DeleteFunc(c.waiting, same), slices.DeleteFunc(c.inside, same)
	p.admit(of)
}

// admit lets a class's jobs in until its allowance is used. The caller holds p.mu.
func (p *pacer) admit(of class) {
	c, room := &p.classes[of], p.line.allowance(of)
	for _, j := range c.inside {
		room -= j.gas
	}
	for len(c.waiting) > 0 && room > 0 {
		j := c.waiting[0]
		c.waiting, c.inside = c.waiting[1:], append(c.inside, j)
		j.since, room = p.height, room-j.gas
		close(j.entered)
	}
}
