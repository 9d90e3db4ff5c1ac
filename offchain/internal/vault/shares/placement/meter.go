package placement

import "sync"

// meter turns the progress of a volume's shares into the progress of the volume. It never goes back.
type meter struct {
	volume Volume
	report func(done int64)

	mu sync.Mutex
	// left has the bytes of each share that are not stored yet.
	left []int64
}

func newMeter(v Volume, tasks []Task, report func(done int64)) *meter {
	m := &meter{volume: v, report: report, left: make([]int64, v.Spread.N)}
	for _, task := range tasks {
		m.left[task.Share] = v.ShareSize()
	}
	return m
}

func (m *meter) advance(share int, done int64) {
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

func (m *meter) finish() {
	clear(m.left)
	m.advance(0, 0)
}
