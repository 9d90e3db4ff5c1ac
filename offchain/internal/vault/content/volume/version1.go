package volume

import (
	"encoding/binary"
	"maps"
	"slices"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
)

// encoder and decoder handle the index of version 1.
type encoder []byte

func (e *encoder) raw(b []byte)    { *e = append(*e, b...) }
func (e *encoder) number(n uint64) { *e = protowire.AppendVarint(*e, n) }
func (e *encoder) text(s string)   { *e = protowire.AppendString(*e, s) }

func (e *encoder) time(t time.Time) {
	e.number(protowire.EncodeZigZag(t.Unix()))
	e.number(uint64(t.Nanosecond()))
}

func putList[T any](e *encoder, list []T, put func(T)) {
	e.number(uint64(len(list)))
	for _, item := range list {
		put(item)
	}
}

// decoder returns zeros after its first error. Call end to learn whether there was one.
type decoder struct {
	rest   []byte
	failed bool
}

func (d *decoder) fail() { d.rest, d.failed = nil, true }

func (d *decoder) end() error {
	if d.failed || len(d.rest) > 0 {
		return errMalformed
	}
	return nil
}

func (d *decoder) take(count int) (taken []byte) {
	if count > len(d.rest) {
		d.fail()
		return nil
	}
	taken, d.rest = d.rest[:count], d.rest[count:]
	return taken
}

func (d *decoder) raw(into []byte) { copy(into, d.take(len(into))) }

func (d *decoder) number(most uint64) uint64 {
	n, size := protowire.ConsumeVarint(d.rest)
	if size != protowire.SizeVarint(n) || n > most {
		d.fail()
		return 0
	}
	d.rest = d.rest[size:]
	return n
}

func (d *decoder) count() int { return int(d.number(uint64(len(d.rest)))) }

func (d *decoder) text() string { return string(d.take(d.count())) }

func (d *decoder) time() time.Time {
	return time.Unix(protowire.DecodeZigZag(d.number(1<<64-1)), int64(d.number(uint64(time.Second-1)))).UTC()
}

func getList[T any](d *decoder, get func() T) (list []T) {
	for count := d.count(); count > 0 && !d.failed; count-- {
		list = append(list, get())
	}
	return list
}

func encodeIndex1(x Index) []byte {
	var e encoder
	e.raw(x.Stamp.Bytes())
	for _, ids := range [][]ID{x.Live, x.Repeats, x.Replaces, x.Earlier} {
		putList(&e, ids, func(id ID) { e.raw(id[:]) })
	}
	putList(&e, x.Blobs, func(b Blob) {
		e.piece(b.Piece)
		e.time(b.Born)
	})
	putList(&e, x.Records, e.record)
	return e
}

// decodeIndex1 is the inverse of encodeIndex1, and accepts nothing else.
func decodeIndex1(encoded []byte) (Index, error) {
	d := &decoder{rest: encoded}
	id := func() (id ID) {
		d.raw(id[:])
		return id
	}
	return Index{
		Head:    Head{Stamp: d.stamp(), Live: getList(d, id), Repeats: getList(d, id), Replaces: getList(d, id), Earlier: getList(d, id)},
		Blobs:   getList(d, func() Blob { return Blob{Piece: d.piece(), Born: d.time()} }),
		Records: getList(d, d.record),
	}, d.end()
}

func (e *encoder) record(r Record) {
	e.text(r.Path)
	e.raw(r.Stamp.Bytes())
	kind := uint64(r.Kind) << 1
	if r.Repeated {
		kind |= 1
	}
	e.number(kind)
	if r.Kind == Deleted {
		return
	}
	e.number(uint64(r.Mode))
	e.time(r.Modified)
	e.text(r.Target)
	putList(e, r.Pieces, e.piece)
	e.text(string(r.MD5))
	putList(e, slices.Sorted(maps.Keys(r.Metadata)), func(name string) {
		e.text(name)
		e.text(r.Metadata[name])
	})
}

func (d *decoder) record() Record {
	r := Record{Path: d.text(), Stamp: d.stamp()}
	kind := d.number(uint64(Link)<<1 | 1)
	if r.Kind, r.Repeated = Kind(kind>>1), kind&1 == 1; r.Kind == Deleted {
		return r
	}
	r.Mode, r.Modified, r.Target, r.Pieces = uint32(d.number(0o7777)), d.time(), d.text(), getList(d, d.piece)
	if sum := d.text(); sum != "" {
		r.MD5 = []byte(sum)
	}
	pairs := getList(d, func() [2]string { return [2]string{d.text(), d.text()} })
	for i, pair := range pairs {
		if i == 0 {
			r.Metadata = make(map[string]string, len(pairs))
		} else if pair[0] <= pairs[i-1][0] {
			d.fail()
		}
		r.Metadata[pair[0]] = pair[1]
	}
	return r
}

func (e *encoder) piece(p Piece) {
	e.raw(p.Blob.Bytes())
	e.number(uint64(p.Size))
}

func (d *decoder) piece() (p Piece) {
	d.raw(p.Blob.SHA256[:])
	p.Blob.Salt, p.Size = d.number(1<<64-1), int64(d.number(MaxBlobSize))
	return p
}

func (d *decoder) stamp() (s Stamp) {
	var nanoseconds [8]byte
	d.raw(nanoseconds[:])
	d.raw(s.Writer[:])
	s.Time = int64(binary.BigEndian.Uint64(nanoseconds[:]))
	return s
}
