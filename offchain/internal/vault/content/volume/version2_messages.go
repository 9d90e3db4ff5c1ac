package volume

import (
	"encoding/binary"
	"maps"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume/volumepb"
)

// checker turns the messages of volumepb into this package's types, and remembers whether any value was wrong.
type checker struct{ failed bool }

func (c *checker) require(ok bool) { c.failed = c.failed || !ok }

func (c *checker) err() error {
	if c.failed {
		return errMalformed
	}
	return nil
}

// fill copies a field that must have exactly the length of into.
func (c *checker) fill(into, field []byte) {
	c.require(len(field) == len(into))
	copy(into, field)
}

// convert maps a list. It returns nil for an empty one.
func convert[From, To any](list []From, one func(From) To) []To {
	if len(list) == 0 {
		return nil
	}
	converted := make([]To, len(list))
	for i, item := range list {
		converted[i] = one(item)
	}
	return converted
}

func headToProto(h Head) *volumepb.Head {
	ids := func(ids []ID) [][]byte { return convert(ids, func(id ID) []byte { return id[:] }) }
	return &volumepb.Head{
		ChainId: h.Chain, Stamp: h.Stamp.Bytes(),
		Live: ids(h.Live), Repeats: ids(h.Repeats), Replaces: ids(h.Replaces), Earlier: ids(h.Earlier),
		EarlierTimes: h.EarlierTimes, Horizon: h.Horizon, Settings: settingsToProto(h.Settings), History: historyToProto(h.History),
	}
}

func (c *checker) head(m *volumepb.Head) Head {
	c.require(m.ChainId != "")
	return Head{
		Chain: m.ChainId, Stamp: c.stamp(m.Stamp),
		Live: convert(m.Live, c.id), Repeats: convert(m.Repeats, c.id), Replaces: convert(m.Replaces, c.id), Earlier: convert(m.Earlier, c.id),
		EarlierTimes: m.EarlierTimes, Horizon: m.Horizon, Settings: c.settings(m.Settings), History: c.history(m.History),
	}
}

func (c *checker) id(field []byte) (id ID) {
	c.fill(id[:], field)
	return id
}

func (c *checker) stamp(field []byte) Stamp {
	var b [16]byte
	c.fill(b[:], field)
	return Stamp{Time: int64(binary.BigEndian.Uint64(b[:])), Writer: WriterID(b[8:])}
}

func blobToProto(b Blob) *volumepb.Blob {
	return &volumepb.Blob{
		Sha256: b.Blob.SHA256[:], Salt: b.Blob.Salt, Length: uint64(b.Size),
		Born: timeToProto(b.Born), CompressedLength: uint64(b.Compressed), List: b.List,
	}
}

func (c *checker) blob(m *volumepb.Blob) Blob {
	b := Blob{Piece: Piece{Blob: BlobID{Salt: m.Salt}, Size: int64(m.Length)}, Born: c.time(m.Born), Compressed: int64(m.CompressedLength)}
	c.fill(b.Blob.SHA256[:], m.Sha256)
	c.require(m.Length <= MaxBlobSize && m.CompressedLength <= m.Length)
	if len(m.List) > 0 {
		c.require(uint64(len(m.List)) == m.Length && m.CompressedLength == 0)
		b.List = m.List
	}
	return b
}

func pieceToProto(p Piece) *volumepb.Piece {
	if p.IsHole() {
		return &volumepb.Piece{Length: uint64(p.Size)}
	}
	return &volumepb.Piece{Sha256: p.Blob.SHA256[:], Salt: p.Blob.Salt, Length: uint64(p.Size), Level: uint32(p.Level)}
}

func (c *checker) pieces(list []*volumepb.Piece) []Piece {
	var total uint64
	return convert(list, func(m *volumepb.Piece) Piece {
		p := Piece{Blob: BlobID{Salt: m.Salt}, Size: int64(m.Length), Level: uint8(m.Level)}
		c.require(m.Length <= maxContentSize-total && m.Level <= MaxLevel)
		total += m.Length
		if len(m.Sha256) == 0 {
			c.require(m.Salt == 0 && m.Level == 0 && m.Length > 0)
		} else {
			c.fill(p.Blob.SHA256[:], m.Sha256)
			c.require(!p.IsHole() && (p.IsList() || m.Length <= MaxBlobSize))
		}
		return p
	})
}

func recordToProto(r Record) *volumepb.Record {
	m := &volumepb.Record{
		Path: []byte(r.Path), Stamp: r.Stamp.Bytes(), Kind: volumepb.Kind(r.Kind), IsRepeated: r.Repeated, Change: changeIDToProto(r.Change),
		Mode: r.Mode, Modified: timeToProto(r.Modified), Target: []byte(r.Target), Pieces: convert(r.Pieces, pieceToProto), Md5: r.MD5,
		Metadata: attributesToProto(r.Metadata), Xattrs: attributesToProto(r.Xattrs), HardLink: []byte(r.HardLink),
		DeviceMajor: r.Device.Major, DeviceMinor: r.Device.Minor,
	}
	if o := r.Owner; o != nil {
		m.Owner = &volumepb.Owner{Uid: o.UID, Gid: o.GID, User: []byte(o.User), Group: []byte(o.Group)}
	}
	return m
}

func (c *checker) record(m *volumepb.Record) Record {
	c.require(m.Kind >= 0 && m.Kind <= volumepb.Kind(BlockDevice) && m.Mode <= 0o7777)
	r := Record{
		Path: string(m.Path), Stamp: c.stamp(m.Stamp), Kind: Kind(m.Kind), Repeated: m.IsRepeated, Change: c.changeID(m.Change),
		Mode: m.Mode, Modified: c.time(m.Modified), Target: string(m.Target), Pieces: c.pieces(m.Pieces),
		Metadata: c.attributes(m.Metadata), Xattrs: c.attributes(m.Xattrs), HardLink: string(m.HardLink),
		Device: Device{Major: m.DeviceMajor, Minor: m.DeviceMinor},
	}
	if len(m.Md5) > 0 {
		r.MD5 = m.Md5
	}
	if o := m.Owner; o != nil {
		r.Owner = &Owner{UID: o.Uid, GID: o.Gid, User: string(o.User), Group: string(o.Group)}
	}
	return r
}

func changeIDToProto(id ChangeID) *volumepb.ChangeID {
	if id == (ChangeID{}) {
		return nil
	}
	return &volumepb.ChangeID{Home: id.Home[:], Counter: id.Counter}
}

func (c *checker) changeID(m *volumepb.ChangeID) (id ChangeID) {
	if m != nil {
		c.fill(id.Home[:], m.Home)
		id.Counter = m.Counter
	}
	return id
}

func timeToProto(t time.Time) *volumepb.Time {
	if t.IsZero() {
		return nil
	}
	return &volumepb.Time{Seconds: t.Unix(), Nanoseconds: uint32(t.Nanosecond())}
}

func (c *checker) time(m *volumepb.Time) time.Time {
	if m == nil {
		return time.Time{}
	}
	c.require(m.Nanoseconds < uint32(time.Second))
	return time.Unix(m.Seconds, int64(m.Nanoseconds)).UTC()
}

func attributesToProto(values map[string]string) []*volumepb.Attribute {
	if len(values) == 0 {
		return nil
	}
	return convert(slices.Sorted(maps.Keys(values)), func(name string) *volumepb.Attribute {
		return &volumepb.Attribute{Name: []byte(name), Value: []byte(values[name])}
	})
}

func (c *checker) attributes(list []*volumepb.Attribute) map[string]string {
	if len(list) == 0 {
		return nil
	}
	values := make(map[string]string)
	for i, m := range list {
		c.require(i == 0 || string(list[i-1].Name) < string(m.Name))
		values[string(m.Name)] = string(m.Value)
	}
	return values
}
