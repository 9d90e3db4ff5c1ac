package volume

import (
	"fmt"
	"time"

	"google.golang.org/protobuf/encoding/protowire"
)

var errMalformed = fmt.Errorf("%w: the index is malformed", ErrForged)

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
