package bythebook

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"time"
)

type stream struct{ *bytes.Buffer }

func (s stream) number() uint64 { return must(binary.ReadUvarint(s)) }

func (s stream) fixed(size int) string {
	check(size <= s.Len(), "length")
	return string(s.Next(size))
}

func (s stream) bytes() string { return s.fixed(int(s.number())) }

func (s stream) time() time.Time {
	return time.Unix(must(binary.ReadVarint(s)), int64(s.number())).UTC()
}

func (s stream) piece() piece {
	return piece{blobID: blobID{s.fixed(32), s.number()}, length: s.number()}
}

func (s stream) ids() (ids []string) {
	for range s.number() {
		ids = append(ids, s.fixed(16))
	}
	return ids
}

func parseVersion1(data, encoded []byte) index {
	s := stream{bytes.NewBuffer(encoded)}
	x := index{version: 1, stamp: s.fixed(16), live: s.ids(), blobs: map[blobID][]byte{}}
	x.seconds = timeOf(x.stamp) / 1e9
	s.ids()
	x.replaces, x.earlier = s.ids(), s.ids()
	for range s.number() {
		blob := s.piece()
		s.time()
		x.blobs[blob.blobID], data = data[:blob.length], data[blob.length:]
	}
	for range s.number() {
		r := record{path: s.bytes(), stamp: s.fixed(16)}
		if r.Kind = s.number() / 2; r.Kind != 0 {
			r.Mode, r.Modified, r.Target = s.number(), s.time(), s.bytes()
			for range s.number() {
				r.pieces = append(r.pieces, s.piece())
			}
			r.MD5 = hex.EncodeToString([]byte(s.bytes()))
			for range s.number() {
				r.Metadata = with(r.Metadata, s.bytes(), s.bytes())
			}
		}
		x.records = append(x.records, r)
	}
	check(s.Len() == 0 && len(data) == 0, "size")
	return x
}

func timeOf(stamp string) int64 { return int64(binary.BigEndian.Uint64([]byte(stamp))) }

func with(values map[string]string, name, value string) map[string]string {
	if values == nil {
		values = map[string]string{}
	}
	values[name] = value
	return values
}
