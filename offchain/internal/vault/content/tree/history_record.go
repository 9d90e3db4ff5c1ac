package tree

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
)

// changeSize is about the bytes that a change takes in an index.
const changeSize = 64

// recording is what a batch needs in order to enter its volumes into the vault's history.
type recording struct {
	// start is the view with which the batch began. Its changes build on that, whatever other homes write meanwhile.
	start *view
	// changes has one change for each volume that the batch has sealed with records of its own.
	changes []volume.Change
	// partial says that the batch leaves a part of its write undone. isChange makes a batch with amendments a change, though it has no records.
	partial, isChange bool
	// amendments change the summary that the batch's last volume repeats.
	amendments []func(history.Summary) history.Summary
	// carried has the changes that a compaction copies into its last volume.
	carried []volume.Change
}

// Before returns the text with which AtText gives the tree as it was when the batch began. It is
// empty if that tree cannot be had after the batch, as in a vault that keeps no history.
func (b *Batch) Before() string {
	if b.version == volume.Version1 || b.start.summary.Settings.Keep.Recent == 0 {
		return ""
	}
	if current, exists := b.tree.historyOf(b.start).Current(); exists {
		return current.String()
	}
	return ""
}

// amendAlso has the batch's last volume change the summary, after the changes that were asked for before.
func (b *Batch) amendAlso(amend func(history.Summary) history.Summary) {
	b.amendments = append(b.amendments, amend)
}

// addOwn puts stamped records in one volume, as a part of the batch's change.
func (b *Batch) addOwn(records ...volume.Record) error {
	if err := b.copyRecords(records...); err != nil {
		return err
	}
	for i := range records {
		b.filling.own = append(b.filling.own, len(b.filling.index.Records)-1-i)
	}
	return nil
}

// recordHistory completes the head of a volume of version 2, and names the change in the volume's own records.
func (b *Batch) recordHistory(d *draft, head *volume.Head, at *view, repeats []volume.ID) error {
	h, summary := &head.History, at.summary
	h.Time = b.tree.sealTime()
	settled := h.Time.Add(-log.MaxWriteDelay)
	if len(at.Unread) == 0 {
		summary = summary.Pruned(at.Heads, settled)
	}
	for _, id := range repeats {
		repeated := at.Heads[id]
		h.Changes = slices.DeleteFunc(slices.Clone(repeated.History.Changes), func(c volume.Change) bool {
			return c.ID.Counter != uint64(repeated.Stamp.Time)
		})
	}
	if len(d.own) > 0 || !d.overflows && (b.isChange || len(b.changes) > 0) {
		c, err := b.nextChange(at, head.Stamp, settled)
		if err != nil {
			return err
		}
		c.Time, c.Partial = h.Time, d.overflows || b.partial
		for _, i := range d.own {
			d.index.Records[i].Change = c.ID
		}
		b.changes, h.Changes, summary.Seen = append(b.changes, c), append(h.Changes, c), summary.Seen.With(c)
	}
	if !d.overflows {
		h.Changes = history.Distinct(append(h.Changes, b.carried...))
		for _, amend := range b.amendments {
			summary = amend(summary)
		}
		b.amendments, b.isChange = nil, false
	}
	summary.WriteTo(head)
	return nil
}

// nextChange gives the batch's next change its id, and says what it builds on.
//
// Changes under one id of a home must each have seen the one before. So the home notes each counter
// before it uses it, and draws a new id unless that counter is the last that the vault has from it. They
// differ after a write that never arrived, in a home that was restored, and once a copy of the home has written.
func (b *Batch) nextChange(at *view, stamp volume.Stamp, settled time.Time) (c volume.Change, err error) {
	c.Saw = b.start.summary.Seen.Shortened(uint64(max(settled.UnixNano(), 0)))
	if len(b.changes) > 0 {
		previous := b.changes[len(b.changes)-1]
		c.Saw, c.Continues = volume.Seen{}.With(previous), previous.ID
	}
	state, err := b.tree.config.State.Update(func(s *homestate.State) error {
		goesOn := slices.ContainsFunc(at.summary.Seen.Latest, func(id volume.ChangeID) bool {
			return bytes.Equal(id.Home[:], s.ChangeHome) && id.Counter == s.ChangeCounter && c.Saw.Has(id)
		})
		if !goesOn {
			s.ChangeHome = make([]byte, len(c.ID.Home))
			rand.Read(s.ChangeHome)
		}
		s.ChangeCounter = uint64(stamp.Time)
		return nil
	})
	copy(c.ID.Home[:], state.ChangeHome)
	c.ID.Counter = state.ChangeCounter
	return c, err
}

// reportConflicts tells the user if another home has changed some of the same paths while the batch ran.
func (b *Batch) reportConflicts() {
	if len(b.changes) == 0 {
		return
	}
	t, mine := b.tree, b.changes[len(b.changes)-1]
	isConcurrent := false
	for _, head := range t.view.Load().Heads {
		isConcurrent = isConcurrent || slices.ContainsFunc(head.History.Changes, func(c volume.Change) bool { return !mine.Includes(c.ID) })
	}
	if !isConcurrent {
		return
	}
	var count int
	var ours, theirs volume.Record
	err := t.withCache(b.ctx, func(at *view) error {
		count = 0
		return scope{}.scan(b.ctx, at, func(records []volume.Record) error {
			i := slices.IndexFunc(records, func(r volume.Record) bool { return mine.Includes(r.Change) && !b.start.summary.Seen.Has(r.Change) })
			j := slices.IndexFunc(records, func(r volume.Record) bool { return !mine.Includes(r.Change) })
			if i >= 0 && j >= 0 && history.Compare(records[i], records[j]) != history.Same {
				if count++; count == 1 {
					ours, theirs = records[i], records[j]
				}
			}
			return nil
		})
	})
	if err != nil {
		t.config.Warn(fmt.Errorf("another home wrote at the same time, and its paths could not be compared with these: %w", err))
	}
	if err != nil || count == 0 {
		return
	}
	winner := "this one"
	if theirs.Stamp.Compare(ours.Stamp) > 0 {
		winner = "the other"
	}
	t.noticef("Another home changed %s meanwhile. Both versions are in history, this one at change %s and the other at %s, and %s is current.",
		samePaths(ours.Path, count), history.FormatID(mine.ID), history.FormatID(theirs.Change), winner)
}

// samePaths names the first of some paths that two homes have both changed, and counts the others.
func samePaths(first string, count int) string {
	if count == 1 {
		return fmt.Sprintf("%q", first)
	}
	return fmt.Sprintf("%q and %d more of the same paths", first, count-1)
}
