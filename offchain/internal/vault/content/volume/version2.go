package volume

import (
	"slices"

	"github.com/cosmos/gogoproto/proto"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/cumulusnet/cumulus/offchain/internal/must"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume/volumepb"
)

// The fields of volumepb.Index. It is encoded and decoded one entry at a time, so that no second copy of it is in memory.
const (
	headField protowire.Number = iota + 1
	blobField
	recordField
)

// version2Mark starts an index or a record of version 2 in the cache and the stage. No decoder of
// version 1 accepts it: as a number it is not in its shortest form, and as a stamp it is before 1970.
var version2Mark = []byte{0x80, 0x00}

// message is a type of volumepb.
type message interface {
	proto.Message
	Size() int
	MarshalToSizedBuffer([]byte) (int, error)
	Unmarshal([]byte) error
}

// marshal returns prefix followed by a message.
func marshal(prefix []byte, m message) []byte {
	return appendMessage(slices.Clone(prefix), m, m.Size())
}

func appendMessage(encoded []byte, m message, size int) []byte {
	start := len(encoded)
	encoded = slices.Grow(encoded, size)[:start+size]
	must.Succeed(m.MarshalToSizedBuffer(encoded[start:])) // Only custom types can fail, and there are none.
	return encoded
}

func appendField(encoded []byte, field protowire.Number, m message) []byte {
	size := m.Size()
	return appendMessage(protowire.AppendVarint(protowire.AppendTag(encoded, field, protowire.BytesType), uint64(size)), m, size)
}

// eachField visits the fields of a message without allocating. The value is nil unless the field has a length.
func eachField(encoded []byte, visit func(field protowire.Number, value []byte) error) error {
	for len(encoded) > 0 {
		field, kind, tagSize := protowire.ConsumeTag(encoded)
		if tagSize < 0 || kind == protowire.StartGroupType {
			return errMalformed
		}
		size := protowire.ConsumeFieldValue(field, kind, encoded[tagSize:])
		if size < 0 {
			return errMalformed
		}
		var value []byte
		if kind == protowire.BytesType {
			value, _ = protowire.ConsumeBytes(encoded[tagSize:])
		}
		if err := visit(field, value); err != nil {
			return err
		}
		encoded = encoded[tagSize+size:]
	}
	return nil
}

// unmarshal decodes a message, unless that would take too much memory.
func unmarshal(encoded []byte, into message) error {
	if !withinLimit(encoded, into) || into.Unmarshal(encoded) != nil {
		return errMalformed
	}
	return nil
}

// encodeIndex2 returns prefix followed by a volumepb.Index.
func encodeIndex2(prefix []byte, x Index) []byte {
	encoded := appendField(slices.Clone(prefix), headField, headToProto(x.Head))
	for _, blob := range x.Blobs {
		encoded = appendField(encoded, blobField, blobToProto(blob))
	}
	for _, record := range x.Records {
		encoded = appendField(encoded, recordField, recordToProto(record))
	}
	return encoded
}

// decodeIndex2 stops at the first entry that is wrong. It skips the fields that it does not know.
func decodeIndex2(encoded []byte) (x Index, _ error) {
	if !withinLimit(encoded, &volumepb.Index{}) {
		return Index{}, errMalformed
	}
	var c checker
	err := eachField(encoded, func(field protowire.Number, value []byte) error {
		switch field {
		case headField:
			var head volumepb.Head
			c.require(x.Chain == "" && unmarshal(value, &head) == nil)
			x.Head = c.head(&head)
		case blobField:
			var blob volumepb.Blob
			c.require(unmarshal(value, &blob) == nil)
			x.Blobs = append(x.Blobs, c.blob(&blob))
		case recordField:
			record, err := decodeRecord2(value)
			c.require(err == nil && len(x.Records) < maxRecords)
			x.Records = append(x.Records, record)
		}
		return c.err()
	})
	if err != nil || x.Chain == "" {
		return Index{}, errMalformed
	}
	return x, nil
}

func decodeRecord2(encoded []byte) (Record, error) {
	var m volumepb.Record
	if err := unmarshal(encoded, &m); err != nil {
		return Record{}, err
	}
	var c checker
	record := c.record(&m)
	return record, c.err()
}
