package volume

import (
	"slices"
	"time"
)

// MaxIndexSize bounds an encoded index.
const MaxIndexSize = 64 << 20

// Head is what an index says of other volumes.
type Head struct {
	// Stamp is of the sealing, and above those of the records.
	Stamp Stamp
	// Live were the vault's volumes before this one, so that the loss of one shows.
	Live []ID
	// Repeats are the volumes whose current records this one repeats.
	Repeats []ID
	// Replaces are the volumes that this one makes needless, and Earlier all that those had replaced.
	Replaces, Earlier []ID
}

// Buries lists the volumes that are gone for good once this one has all its shares.
func (h Head) Buries() []ID { return slices.Concat(h.Replaces, h.Earlier) }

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
