package daemon

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"time"
)

// stallAfter is how long a daemon may go without a new block and be healthy.
const stallAfter = time.Minute

// Progress is what a role knows after reading a block.
type Progress struct {
	Height int64
	// Deals counts those that have not ended.
	Deals int
	// Deadline is the nearest height by which the role must get a transaction in, or 0 for none.
	Deadline int64
}

// Observe feeds health and metrics. A role calls it for each snapshot of the chain.
func (d *Daemon) Observe(progress Progress) {
	m := d.monitor
	m.mu.Lock()
	defer m.mu.Unlock()
	m.progress, m.observed = progress, time.Now()
}

// SetProblem makes the daemon unhealthy until it is called for the same topic with nil.
func (d *Daemon) SetProblem(topic string, problem error) {
	d.monitor.note(d.monitor.problems, topic, problem)
}

// Problems returns those that are set, each after its topic.
func (d *Daemon) Problems() []string {
	m := d.monitor
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Sorted(maps.Values(m.problems))
}

// SetWarning logs a warning and lists it in /healthz, which stays healthy, until
// it is called for the same topic with nil.
func (d *Daemon) SetWarning(topic string, warning error) { d.monitor.warn(topic, warning) }

// Hindrance says why the daemon could not count on getting a transaction into a
// block, or is nil. A role takes no new deal while there is one, and /healthz fails.
func (d *Daemon) Hindrance() error {
	if err := d.monitor.stalled(time.Now()); err != nil {
		return err
	}
	return d.Sender.Trouble()
}

// warn logs what the operator should mend, and lists it in /healthz without failing that.
func (m *monitor) warn(topic string, warning error) {
	if m.note(m.warnings, topic, warning) && warning != nil {
		m.daemon.Log.Warn("needs attention", "topic", topic, "reason", warning)
	}
}

// note sets or clears a topic, and reports whether that changed it.
func (m *monitor) note(topics map[string]string, topic string, err error) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	before := topics[topic]
	if err == nil {
		delete(topics, topic)
	} else {
		topics[topic] = topic + ": " + err.Error()
	}
	return topics[topic] != before
}

func (m *monitor) stalled(now time.Time) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if idle := now.Sub(m.observed); !m.observed.IsZero() && idle > stallAfter {
		return fmt.Errorf("none read for %s: the chain has halted, or the nodes are cut off from it or failing", idle.Round(time.Second))
	}
	return nil
}

// health is the body of /healthz.
type health struct {
	Healthy    bool     `json:"healthy"`
	Height     int64    `json:"height"`
	Deals      int      `json:"deals"`
	BlocksLeft *int64   `json:"deadline_blocks_left"`
	Problems   []string `json:"problems"`
	Warnings   []string `json:"warnings,omitempty"`
}

func (m *monitor) health(now time.Time) health {
	stall, trouble := m.stalled(now), m.daemon.Sender.Trouble()
	m.mu.Lock()
	defer m.mu.Unlock()
	h := health{Height: m.progress.Height, Deals: m.progress.Deals, Problems: []string{}, Warnings: slices.Sorted(maps.Values(m.warnings))}
	h.Problems = append(h.Problems, slices.Sorted(maps.Values(m.problems))...)
	if m.observed.IsZero() {
		h.Problems = append(h.Problems, "blocks: none read yet")
	}
	if stall != nil {
		h.Problems = append(h.Problems, "blocks: "+stall.Error())
	}
	if trouble != nil {
		h.Problems = append(h.Problems, "transactions: "+trouble.Error())
	}
	if m.progress.Deadline != 0 {
		h.BlocksLeft = new(m.progress.Deadline - m.progress.Height)
	}
	h.Healthy = len(h.Problems) == 0
	return h
}

func (m *monitor) serveHealth(w http.ResponseWriter, _ *http.Request) {
	h := m.health(time.Now())
	w.Header().Set("Content-Type", "application/json")
	if !h.Healthy {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	if err := json.NewEncoder(w).Encode(h); err != nil {
		m.daemon.Log.Debug("cannot answer /healthz", "error", err)
	}
}

// warnOfBonds tells whoever stops the daemon what that puts at stake.
func (m *monitor) warnOfBonds() {
	h := m.health(time.Now())
	if h.Deals == 0 {
		return
	}
	log := m.daemon.Log.With("deals", h.Deals)
	if h.BlocksLeft != nil {
		log = log.With("deadline", h.Height+*h.BlocksLeft, "blocks_left", *h.BlocksLeft)
	}
	log.Warn("stopping with deals running; start again within their windows, or lose their bonds")
}
