package volume

import (
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume/volumepb"
)

func settingsToProto(s Settings) *volumepb.Settings {
	m := &volumepb.Settings{
		Uncompressed: s.Uncompressed, KeepRecent: int64(s.Keep.Recent), KeepWeekly: uint32(s.Keep.Weekly), KeepMonthly: uint32(s.Keep.Monthly),
	}
	if s.Stamp != (Stamp{}) {
		m.Stamp = s.Stamp.Bytes()
	}
	return m
}

func (c *checker) settings(m *volumepb.Settings) (s Settings) {
	if m == nil {
		return s
	}
	if len(m.Stamp) > 0 {
		s.Stamp = c.stamp(m.Stamp)
	}
	c.require(m.KeepRecent >= 0 && m.KeepWeekly <= MaxPeriods && m.KeepMonthly <= MaxPeriods)
	s.Uncompressed, s.Keep = m.Uncompressed, Retention{Recent: time.Duration(m.KeepRecent), Weekly: int(m.KeepWeekly), Monthly: int(m.KeepMonthly)}
	return s
}

func historyToProto(h History) *volumepb.History {
	return &volumepb.History{
		Time: timeToProto(h.Time), Changes: convert(h.Changes, changeToProto), Seen: seenToProto(h.Seen),
		Snapshots: convert(h.Snapshots, func(s Snapshot) *volumepb.Snapshot {
			return &volumepb.Snapshot{Name: s.Name, Stamp: s.Stamp.Bytes(), Changes: convert(s.Changes, changeToProto)}
		}),
		Expiry:       &volumepb.Expiry{Base: seenToProto(h.Expiry.Base), Kept: convert(h.Expiry.Kept, changeToProto)},
		Purges:       convert(h.Purges, func(p Purge) *volumepb.Purge { return &volumepb.Purge{Path: []byte(p.Path), Stamp: p.Stamp.Bytes()} }),
		PurgedBefore: h.PurgedBefore, LostBefore: h.LostBefore,
	}
}

func (c *checker) history(m *volumepb.History) History {
	if m == nil {
		return History{}
	}
	h := History{
		Time: c.time(m.Time), Changes: convert(m.Changes, c.change), Seen: c.seen(m.Seen),
		Snapshots: convert(m.Snapshots, func(s *volumepb.Snapshot) Snapshot {
			return Snapshot{Name: s.Name, Stamp: c.stamp(s.Stamp), Changes: convert(s.Changes, c.change)}
		}),
		Purges:       convert(m.Purges, func(p *volumepb.Purge) Purge { return Purge{Path: string(p.Path), Stamp: c.stamp(p.Stamp)} }),
		PurgedBefore: m.PurgedBefore, LostBefore: m.LostBefore,
	}
	if m.Expiry != nil {
		h.Expiry = Expiry{Base: c.seen(m.Expiry.Base), Kept: convert(m.Expiry.Kept, c.change)}
	}
	for i := 1; i < len(h.Expiry.Kept); i++ {
		c.require(h.Expiry.Kept[i-1].ID.Compare(h.Expiry.Kept[i].ID) < 0)
	}
	return h
}

func changeToProto(change Change) *volumepb.Change {
	return &volumepb.Change{
		Id: changeIDToProto(change.ID), Saw: seenToProto(change.Saw), Time: timeToProto(change.Time),
		IsPartial: change.Partial, Continues: changeIDToProto(change.Continues),
	}
}

func (c *checker) change(m *volumepb.Change) Change {
	return Change{ID: c.changeID(m.Id), Saw: c.seen(m.Saw), Time: c.time(m.Time), Partial: m.IsPartial, Continues: c.changeID(m.Continues)}
}

func seenToProto(s Seen) *volumepb.Seen {
	if s.Floor == 0 && len(s.Latest) == 0 {
		return nil
	}
	return &volumepb.Seen{Floor: s.Floor, Latest: convert(s.Latest, changeIDToProto)}
}

func (c *checker) seen(m *volumepb.Seen) Seen {
	if m == nil {
		return Seen{}
	}
	s := Seen{Floor: m.Floor, Latest: convert(m.Latest, c.changeID)}
	for i, id := range s.Latest {
		c.require(id.Counter > s.Floor && (i == 0 || compareHomes(s.Latest[i-1], id) < 0))
	}
	return s
}
