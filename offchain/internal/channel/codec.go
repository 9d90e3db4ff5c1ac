package channel

import (
	"fmt"

	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
)

const (
	// BatchSize is the most record bytes in one message.
	BatchSize = 1 << 20
	// MinMessageLimit leaves room for a batch and for the largest keys.
	MinMessageLimit = BatchSize + 4<<10

	// Uploads, repairs and fetches number these two fields alike.
	firstField   = 2
	recordsField = 3
)

type message interface {
	Marshal() ([]byte, error)
	Unmarshal(encoded []byte) error
}

// outgoing is a run of chunks that gRPC sends straight from a pooled buffer,
// and gives back to the pool afterwards.
type outgoing struct {
	first   uint64
	records *[]byte
}

// incoming decodes into message, whose View then points into buffer. The
// buffer is valid until the next message, or until release.
type incoming struct {
	message message
	buffer  *[]byte
}

func (in *incoming) release() {
	if in.buffer != nil {
		poolFor(cap(*in.buffer)).Put(in.buffer)
		in.buffer = nil
	}
}

// codec is protobuf on the wire. It copies records once on the way in and not
// at all on the way out.
type codec struct{}

func (codec) Name() string { return "proto" }

func (codec) Marshal(v any) (mem.BufferSlice, error) {
	switch v := v.(type) {
	case outgoing:
		header := protowire.AppendTag(nil, firstField, protowire.VarintType)
		header = protowire.AppendVarint(header, v.first)
		header = protowire.AppendTag(header, recordsField, protowire.BytesType)
		header = protowire.AppendVarint(header, uint64(len(*v.records)))
		return mem.BufferSlice{mem.SliceBuffer(header), mem.NewBuffer(v.records, poolFor(cap(*v.records)))}, nil
	case message:
		encoded, err := v.Marshal()
		return mem.BufferSlice{mem.SliceBuffer(encoded)}, err
	}
	return nil, fmt.Errorf("cannot encode a %T", v)
}

func (codec) Unmarshal(data mem.BufferSlice, v any) error {
	switch v := v.(type) {
	case *incoming:
		v.release()
		v.buffer = poolFor(data.Len()).Get(data.Len())
		data.CopyTo(*v.buffer)
		return v.message.Unmarshal(*v.buffer)
	case message:
		return v.Unmarshal(data.Materialize())
	}
	return fmt.Errorf("cannot decode a %T", v)
}
