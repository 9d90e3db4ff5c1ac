package placement

import "sync"

// Meter turns the progress of a volume's shares into the progress of the volume. It never goes back.
type Meter struct {
	volume Volume
	report func(done int64)

	mu sync.Mutex
	// left has the bytes of each share that are not stored yet.
	left []int64
}

// NewMeter returns a meter for which only the shares of some tasks are left to do. report may be nil.
func NewMeter(v Volume, tasks []Task, report func(done int64)) *Meter {
	m := &Meter{volume: v, report: report, left: make([]int64, v.Spread.N)}
	for _, task := range tasks {
		m.left[task.Share] = v.ShareSize()
	}
	return m
}

// Advance says how much of a share is stored.
func (m *Meter) Advance(share int, done int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.left[share] = min(m.left[share], m.volume.ShareSize()-done)
	var left int64
	for _, n := range m.left {
		left += n
	}
	if spread := m.volume.Spread; m.report != nil {
		m.report(max(m.volume.Size-left*int64(spread.K)/int64(spread.N), 0))
	}
}

// Finish reports the whole volume as done.
func (m *Meter) Finish() {
	clear(m.left)
	m.Advance(0, 0)
}
