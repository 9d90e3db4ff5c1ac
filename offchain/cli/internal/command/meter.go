package command

import (
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"
)

// logEvery is how often a stage is reported where there is no terminal.
const logEvery = 10 * time.Second

// Meter shows one stage of a transfer at a time: as a bar on a terminal, and
// as an occasional line anywhere else.
type Meter struct {
	out      io.Writer
	terminal bool
	stage    string
	began    time.Time
	logged   time.Time
	estimate estimate
	// left is the estimate's last word, which the bar reads from its own goroutine.
	left atomic.Pointer[string]
	bars *mpb.Progress
	bar  *mpb.Bar
}

// NewMeter returns a meter that writes to out.
func NewMeter(out io.Writer) *Meter { return &Meter{out: out, terminal: IsTerminal(out)} }

// Show reports how many bytes of a stage are done.
func (m *Meter) Show(stage string, done, total int64) {
	if total == 0 {
		return
	}
	if stage != m.stage {
		m.Stop()
		m.start(stage, total)
	}
	left := m.estimate.left(time.Since(m.began), done, total)
	if left != "" {
		left = ", " + left
	}
	if m.left.Store(&left); m.bar != nil {
		m.bar.SetCurrent(done)
	} else if time.Since(m.logged) >= logEvery {
		m.logged = time.Now()
		fmt.Fprintf(m.out, "%s: %s of %s%s\n", stage, FormatBytes(done), FormatBytes(total), left)
	}
}

func (m *Meter) start(stage string, total int64) {
	m.stage, m.began, m.logged, m.estimate = stage, time.Now(), time.Now(), estimate{}
	m.left.Store(new(""))
	if !m.terminal {
		fmt.Fprintf(m.out, "%s %s\n", stage, FormatBytes(total))
		return
	}
	m.bars = mpb.New(mpb.WithOutput(m.out), mpb.WithWidth(30))
	m.bar = m.bars.AddBar(total,
		mpb.PrependDecorators(decor.Name(fmt.Sprintf("%-9s", stage))),
		mpb.AppendDecorators(decor.CountersKibiByte("% .1f of % .1f"), decor.AverageSpeed(decor.SizeB1024(0), "  % .1f"),
			decor.Any(func(decor.Statistics) string { return *m.left.Load() })))
}

// Stop leaves the bar as it stands, so that other text can follow it.
func (m *Meter) Stop() {
	if m.bar != nil {
		m.bar.Abort(false)
		m.bars.Wait()
		m.stage, m.bars, m.bar = "", nil, nil
	}
}
