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
	// Recovery is how long an improvement must have lasted before it is told. So trouble that comes and goes is told once.
	Recovery time.Duration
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

// Tell sends each receiver the conditions whose state differs from what it was told last, but holds an improvement
// back for Config.Recovery. It returns the messages that some receiver took, and why others did not.
// A later call tries those again, if their conditions still hold.
func (n *Notifier) Tell(ctx context.Context, now time.Time, conditions ...Condition) (sent []Message, err error) {
	n.file.update(ctx, func(m *memory) {
		var due []Message
		for _, c := range conditions {
			if m.hasLasted(c, now) {
				due = append(due, n.message(c, now))
			}
		}
		for _, receiver := range n.config.Receivers {
			for _, message := range m.newsFor(receiver, due, now, n.config.Recovery) {
				if failure := deliver(ctx, receiver, message); failure != nil {
					err = errors.Join(err, failure)
					break // The next message would most likely wait as long, and fail too.
				}
				key := keyOf(receiver, message.Kind)
				delete(m.Better, key)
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

func keyOf(receiver Receiver, kind Kind) string { return receiver.id() + " " + string(kind) }

// newsFor returns the messages that are worse than what a receiver was told last, and those
// that have been better for the time of a recovery. It notes since when they have been better.
func (m *memory) newsFor(receiver Receiver, messages []Message, now time.Time, recovery time.Duration) (news []Message) {
	for _, message := range messages {
		key := keyOf(receiver, message.Kind)
		told := cmp.Or(m.Told[key], OK)
		if message.State.severity() >= told.severity() {
			if delete(m.Better, key); message.State != told {
				news = append(news, message)
			}
			continue
		}
		if since, known := m.Better[key]; !known || since.After(now) {
			m.Better[key] = now
		}
		if now.Sub(m.Better[key]) >= recovery {
			news = append(news, message)
		}
	}
	return news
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
