package layout

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/cumulusnet/cumulus/por"
)

// A mark records in the work file what became of a slot.
const (
	markLost   = iota // not received, or not authentic
	markIntact        // authentic
	markBadTag        // authentic, but stored with a wrong tag
)

// workMagic starts the trailer of a work file and names its version.
const workMagic = "cumulus-fetch-1\n"

// Work is the file in which a Decoder assembles. An *os.File will do.
type Work interface {
	Scratch
	Truncate(size int64) error
}

// Decoder reassembles a file from its stored chunks. The work file holds the
// payload of every slot, a mark for each, and a trailer with the next index.
// So it starts with the file itself, and a later Decoder can go on with it.
type Decoder struct {
	file    *File
	work    Work
	next    uint64
	resumed bool
	plain   []byte
	// tagged is room to compute tags in. It is nil unless CheckTags was called.
	tagged []por.Chunk
}

// NewDecoder goes on from where an earlier Decoder of the same file left work,
// or else starts afresh in it.
func (f *File) NewDecoder(work Work) (*Decoder, error) {
	d := &Decoder{file: f, work: work, plain: make([]byte, f.ChunkSize)}
	trailer := d.trailer()
	identity := slices.Clone(trailer[:len(trailer)-8])
	err := readFull(work, trailer, d.markOffset(f.Chunks()))
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	next := binary.BigEndian.Uint64(trailer[len(identity):])
	if err != nil || !bytes.HasPrefix(trailer, identity) || next > f.Chunks() {
		return d, d.Reset()
	}
	d.next, d.resumed = next, next > 0
	return d, nil
}

// Reset forgets every chunk.
func (d *Decoder) Reset() error {
	d.next, d.resumed = 0, false
	if err := d.work.Truncate(0); err != nil {
		return err
	}
	return d.save()
}

// Next is the index of the first chunk not yet added.
func (d *Decoder) Next() uint64 { return d.next }

// Resumed reports whether some chunks come from an earlier Decoder.
func (d *Decoder) Resumed() bool { return d.resumed }

// CheckTags makes Add also find chunks that are intact but for their tag.
func (d *Decoder) CheckTags() { d.tagged = d.file.newBatch() }

// Add takes the next chunks in stored order, and keeps no reference to them.
// Data of any length and content is safe: what is not authentic counts as lost.
func (d *Decoder) Add(chunks []por.Chunk) error {
	for batch := range slices.Chunk(chunks, int(min(batchChunks, d.file.Chunks()))) {
		if err := d.tag(batch); err != nil {
			return err
		}
		for i, chunk := range batch {
			if chunk.Index != d.next || d.next == d.file.Chunks() {
				return fmt.Errorf("got chunk %d after %d of %d chunks", chunk.Index, d.next, d.file.Chunks())
			}
			if err := d.keep(chunk, d.tagged == nil || bytes.Equal(chunk.Tag, d.tagged[i].Tag)); err != nil {
				return err
			}
			d.next++
		}
	}
	return d.save()
}

// tag computes into d.tagged the tags that a batch should have.
func (d *Decoder) tag(batch []por.Chunk) error {
	if d.tagged == nil {
		return nil
	}
	for i, chunk := range batch {
		d.tagged[i].Index = chunk.Index
		copy(d.tagged[i].Data, chunk.Data)
	}
	return d.file.Key.Tag(d.file.ID, d.tagged[:len(batch)])
}

func (d *Decoder) keep(chunk por.Chunk, tagIsRight bool) error {
	if !d.file.open(d.plain, chunk.Data, chunk.Index) {
		return nil
	}
	slot := d.file.order.slot(chunk.Index)
	if _, err := d.work.WriteAt(d.plain[:d.file.Payload], d.file.offset(slot)); err != nil {
		return err
	}
	mark := []byte{markIntact}
	if !tagIsRight {
		mark[0] = markBadTag
	}
	_, err := d.work.WriteAt(mark, d.markOffset(slot))
	return err
}

func (d *Decoder) save() error {
	_, err := d.work.WriteAt(d.trailer(), d.markOffset(d.file.Chunks()))
	return err
}

func (d *Decoder) trailer() []byte {
	return binary.BigEndian.AppendUint64(append([]byte(workMagic), d.file.ID[:]...), d.next)
}

func (d *Decoder) markOffset(slot uint64) int64 {
	return d.file.offset(d.file.Chunks()) + int64(slot)
}
