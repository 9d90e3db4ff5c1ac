package s3

import (
	"strconv"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
)

// partsField is the name under which a record's metadata list the parts that the object was uploaded in.
// Spaces separate the parts. Each is its size, and then a colon and its checksum if the object has a checksum.
const partsField = "Parts"

// span is a run of an object's bytes, such as one part, with its checksum if that is known.
type span struct {
	offset, size int64
	checksum     guard.Checksum
}

// setParts records the parts of an object whose checksum, if it has one, is set already.
func (o *object) setParts(parts []object) {
	entries, withChecksums := make([]string, len(parts)), o.checksum().Algorithm != ""
	for i, part := range parts {
		if entries[i] = strconv.FormatInt(part.size(), 10); withChecksums {
			entries[i] += ":" + part.checksum().Value
		}
	}
	o.Metadata[partsField] = strings.Join(entries, " ")
}

// parts returns nothing for an object that was not uploaded in parts, or whose record does not list them.
func (o object) parts() (parts []span) {
	offset, algorithm := int64(0), o.checksum().Algorithm
	for entry := range strings.FieldsSeq(o.Metadata[partsField]) {
		digits, checksum, _ := strings.Cut(entry, ":")
		size, _ := strconv.ParseInt(digits, 10, 64) // Only setParts writes this field.
		parts = append(parts, span{offset, size, guard.Checksum{Algorithm: algorithm, Value: checksum}})
		offset += size
	}
	return parts
}

// partNumber returns the request's parameter of that name, which must be there.
func (x *exchange) partNumber() (int, error) {
	number := x.number("partNumber", 0)
	if number < 1 || number > maxParts {
		return 0, guard.InvalidArgument.Errorf("partNumber is not a number from 1 to %d", maxParts)
	}
	return number, nil
}
