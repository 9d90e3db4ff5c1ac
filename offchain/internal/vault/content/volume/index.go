package volume

import (
	"slices"
	"time"
)

// MaxIndexSize bounds an encoded index.
const MaxIndexSize = 64 << 20

// Head is what an index says of other volumes.
type Head struct {
	// Stamp says when the volume was sealed. It is higher than the stamps of its records.
	Stamp Stamp
	// Live lists the volumes that were live when this one was sealed, so that a reader notices if one is lost.
	Live []ID
	// Repeats are the volumes whose current records this one repeats.
	Repeats []ID
	// Replaces are the volumes that this one takes the place of. Earlier are all the volumes that those had replaced.
	Replaces, Earlier []ID
}

// AllReplaced lists the volumes that count as replaced once this one is whole.
func (h Head) AllReplaced() []ID { return slices.Concat(h.Replaces, h.Earlier) }

// Blob is a piece that a volume holds.
type Blob struct {
	Piece
	// Born is when it was first sealed.
	Born time.Time
}

// Index lists what a volume holds. Its blobs lie back to back, from offset 0.
type Index struct {
	Head
	Blobs   []Blob
	Records []Record
}

// BlobEntrySize is about the bytes that a blob adds to an index.
const BlobEntrySize = 48

// Encode returns the index as a volume has it.
func (x Index) Encode() []byte {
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

// DecodeIndex is the inverse of Encode, and accepts nothing else.
func DecodeIndex(encoded []byte) (Index, error) {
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
