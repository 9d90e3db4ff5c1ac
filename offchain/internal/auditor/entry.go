package auditor

import (
	"encoding/binary"
	"errors"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// The last byte of an entry's key. A round can have one of each, so that a later
// valid proof does not erase one that failed.
const invalidMark, validMark byte = 0, 1

// Entry is one round of a transcript.
type Entry struct {
	Query types.SignedQuery
	Proof types.SignedProof
}

func dealPrefix(id uint64) []byte { return binary.BigEndian.AppendUint64(nil, id) }

// key is the deal (8 bytes), period (4) and round (4), big-endian, and the mark.
func (e Entry) key(valid bool) []byte {
	round, mark := e.Query.Round, invalidMark
	if valid {
		mark = validMark
	}
	key := binary.BigEndian.AppendUint32(dealPrefix(round.DealID), round.Period)
	return append(binary.BigEndian.AppendUint32(key, round.Number), mark)
}

// encode returns the query's length as a varint, then the query and the proof in protobuf.
func (e Entry) encode() ([]byte, error) {
	query, queryErr := e.Query.Marshal()
	proof, proofErr := e.Proof.Marshal()
	return slices.Concat(protowire.AppendBytes(nil, query), proof), errors.Join(queryErr, proofErr)
}

func decodeEntry(encoded []byte) (Entry, error) {
	query, n := protowire.ConsumeBytes(encoded)
	if n < 0 {
		return Entry{}, protowire.ParseError(n)
	}
	var entry Entry
	err := errors.Join(entry.Query.Unmarshal(query), entry.Proof.Unmarshal(encoded[n:]))
	return entry, err
}
