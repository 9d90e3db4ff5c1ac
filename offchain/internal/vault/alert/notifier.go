package alert

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

// deliveryTimeout is how long a receiver has for one message.
const deliveryTimeout = 30 * time.Second

// Config says whom to tell, and about which vault.
type Config struct {
	// Dir is the vault's folder in the home.
	Dir            string
	Vault, ChainID string
	Receivers      []Receiver
}

// Notifier tells each receiver of each change once. It is for one goroutine, but any number of processes may share a home.
type Notifier struct {
	config Config
	file   memoryFile
}

// New returns a notifier, without touching the disk.
func New(config Config) *Notifier {
	return &Notifier{config: config, file: memoryFile{dir: config.Dir}}
}

// Tell sends each receiver the conditions whose state differs from what it was told last. It returns the messages that
// some receiver took, and why others did not. A later call tries those again, if their conditions still hold.
func (n *Notifier) Tell(ctx context.Context, now time.Time, conditions ...Condition) (sent []Message, err error) {
	n.file.update(ctx, func(m *memory) {
		var due []Message
		for _, c := range conditions {
			if m.hasLasted(c, now) {
				due = append(due, n.message(c, now))
			}
		}
		for _, receiver := range n.config.Receivers {
			for _, message := range due {
				key := receiver.id() + " " + string(message.Kind)
				if cmp.Or(m.Told[key], OK) == message.State {
					continue
				}
				if failure := deliver(ctx, receiver, message); failure != nil {
					err = errors.Join(err, failure)
					break // The next message would most likely wait as long, and fail too.
				}
				if m.Told[key] = message.State; !slices.Contains(sent, message) {
					sent = append(sent, message)
				}
			}
		}
	})
	return sent, cmp.Or(err, ctx.Err())
}

// hasLasted notes since when a condition holds, and reports whether that is long enough to tell of it.
func (m *memory) hasLasted(c Condition, now time.Time) bool {
	if c.State == OK {
		delete(m.Since, c.Kind)
		return true
	}
	if since, known := m.Since[c.Kind]; !known || since.After(now) {
		m.Since[c.Kind] = now
	}
	return now.Sub(m.Since[c.Kind]) >= c.After
}

// SendTest sends every receiver a message that is about nothing.
func (n *Notifier) SendTest(ctx context.Context) (err error) {
	message := n.message(Condition{Kind: Test, State: OK, Text: "This is a test. Alerts will come this way."}, time.Now())
	for _, receiver := range n.config.Receivers {
		err = errors.Join(err, deliver(ctx, receiver, message))
	}
	return err
}

func deliver(ctx context.Context, receiver Receiver, message Message) error {
	ctx, cancel := context.WithTimeoutCause(ctx, deliveryTimeout, fmt.Errorf("it took more than %s", deliveryTimeout))
	defer cancel()
	if err := receiver.send(ctx, message); err != nil {
		return fmt.Errorf("an alert did not reach %s: %w", receiver, cmp.Or(context.Cause(ctx), err))
	}
	return nil
}

// LastWriteSeen estimates the time of the last write for a home that cannot read the vault's indexes. It
// is the time of the first call, or of the last one that found a new volume which is not just a compaction.
func (n *Notifier) LastWriteSeen(ctx context.Context, now time.Time, live []upkeep.Volume) (last time.Time) {
	n.file.update(ctx, func(m *memory) {
		isNew := func(id placement.VolumeID) bool { return !slices.Contains(m.Volumes, id.String()) }
		var ids []string
		for _, v := range live {
			// A compaction that replaces a volume which we never saw has swallowed a write.
			if ids = append(ids, v.ID.String()); isNew(v.ID) && (len(v.Replaces) == 0 || slices.ContainsFunc(v.Replaces, isNew)) {
				m.LastWrite = now
			}
		}
		if m.Volumes = ids; m.LastWrite.IsZero() || m.LastWrite.After(now) {
			m.LastWrite = now
		}
		last = m.LastWrite
	})
	return last
}
