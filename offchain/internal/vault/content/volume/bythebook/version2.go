package bythebook

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"time"
)

// message has the fields of a protobuf message. The format has only numbers and fields with a length.
type message struct {
	numbers map[uint64]uint64
	strings map[uint64][]string
}

func parse(encoded string) message {
	m, s := message{map[uint64]uint64{}, map[uint64][]string{}}, stream{bytes.NewBufferString(encoded)}
	for s.Len() > 0 {
		if tag := s.number(); tag&7 == 0 {
			m.numbers[tag>>3] = s.number()
		} else {
			check(tag&7 == 2, "wire type")
			m.strings[tag>>3] = append(m.strings[tag>>3], s.bytes())
		}
	}
	return m
}

func (m message) one(field uint64) string {
	if len(m.strings[field]) == 0 {
		return ""
	}
	return m.strings[field][0]
}

func (m message) all(field uint64) (all []message) {
	for _, encoded := range m.strings[field] {
		all = append(all, parse(encoded))
	}
	return all
}

func (m message) time(field uint64) time.Time {
	if m.strings[field] == nil {
		return time.Time{}
	}
	t := parse(m.one(field))
	seconds, _ := binary.Varint(binary.AppendUvarint(nil, t.numbers[1]))
	return time.Unix(seconds, int64(t.numbers[2])).UTC()
}

func (m message) pieces(field uint64) (pieces []piece) {
	for _, p := range m.all(field) {
		pieces = append(pieces, piece{blobID{p.one(1), p.numbers[2]}, p.numbers[3], p.numbers[4]})
	}
	return pieces
}

func (m message) attributes(field uint64) (values map[string]string) {
	for _, attribute := range m.all(field) {
		values = with(values, attribute.one(1), attribute.one(2))
	}
	return values
}

func parseVersion2(data, encoded []byte) index {
	m := parse(string(encoded))
	head := parse(m.one(1))
	history := parse(head.one(9))
	x := index{
		version: 2, chain: head.one(1), stamp: head.one(2), live: head.strings[3], replaces: head.strings[5], earlier: head.strings[6],
		seconds: history.time(1).Unix(), purgedBefore: int64(history.numbers[7]), blobs: map[blobID][]byte{},
	}
	for _, purge := range history.all(6) {
		x.purges = append(x.purges, record{path: purge.one(1), stamp: purge.one(2)})
	}
	for _, blob := range m.all(2) {
		content := []byte(blob.one(6))
		if length, compressed := blob.numbers[3], blob.numbers[5]; compressed > 0 {
			content, data = unzstd(data[:compressed]), data[compressed:]
		} else if len(content) == 0 {
			content, data = data[:length], data[length:]
		}
		check(uint64(len(content)) == blob.numbers[3], "length of a blob")
		x.blobs[blobID{blob.one(1), blob.numbers[2]}] = content
	}
	check(len(data) == 0, "size")
	for _, r := range m.all(3) {
		entry := Entry{
			Kind: r.numbers[3], Mode: r.numbers[6], Modified: r.time(7), Target: r.one(8), MD5: hex.EncodeToString([]byte(r.one(10))),
			Metadata: r.attributes(11), Xattrs: r.attributes(13), HardLink: r.one(14), Major: r.numbers[15], Minor: r.numbers[16],
		}
		for _, owner := range r.all(12) {
			entry.Owner = fmt.Sprintf("%d:%d %s:%s", owner.numbers[1], owner.numbers[2], owner.one(3), owner.one(4))
		}
		x.records = append(x.records, record{Entry: entry, path: r.one(1), stamp: r.one(2), pieces: r.pieces(9)})
	}
	return x
}
