package volume

import (
	"github.com/cosmos/gogoproto/proto"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/cumulusnet/cumulus/offchain/internal/must"
)

// These limits bound the memory that an index of version 2 takes once it is decoded. Its
// size alone does not: an empty message has two bytes, and the generated code allocates for each.
const (
	maxRecords = 1 << 20
	// An entry is a message, or an item of a repeated field, at any depth. An index that a writer calls full has under half as many.
	maxEntries = 1 << 22
)

// withinLimit reports whether an encoded message of the type of m has at most maxEntries entries. It allocates nothing for them.
func withinLimit(encoded []byte, m message) bool {
	if len(encoded) <= 2*maxEntries {
		return true
	}
	descriptor := must.Succeed(proto.GogoResolver.FindDescriptorByName(protoreflect.FullName(proto.MessageName(m))))
	left := maxEntries
	return countEntries(encoded, descriptor.(protoreflect.MessageDescriptor), &left) == nil
}

// countEntries subtracts a message's entries from left, and fails when that is used up. No message of the schema contains itself.
func countEntries(encoded []byte, of protoreflect.MessageDescriptor, left *int) error {
	return eachField(encoded, func(number protowire.Number, value []byte) error {
		field := of.Fields().ByNumber(number)
		if field == nil || field.Message() == nil && !field.IsList() {
			return nil
		}
		if *left--; field.IsPacked() {
			*left -= len(value) / 8 // A number of one byte takes eight in memory, which is an eighth of a small message.
		}
		if *left < 0 {
			return errMalformed
		} else if field.Message() == nil {
			return nil
		}
		return countEntries(value, field.Message(), left)
	})
}
