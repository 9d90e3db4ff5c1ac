package auditor

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// The last byte of an entry's key. A round can have one of each, so that a later
// valid proof does not erase one that failed.
const invalidMark, validMark byte = 0, 1

// Entry is one round of a transcript.
type Entry struct {
	Query types.SignedQuery
	Proof types.SignedProof
	// Sampled is the members of the round's period, and nil unless the deal is a set.
	// Both the file and an export hold it once for each period.
	Sampled types.MemberList
}

// size is about the memory that the entry's proof and members take.
func (e Entry) size() int { return len(e.Proof.Proof) + 64*len(e.Sampled) }

func dealPrefix(id uint64) []byte { return binary.BigEndian.AppendUint64(nil, id) }

// periodKey is the deal (8 bytes) and the period (4), big-endian. It is the key of a
// set's list of members, and starts the keys of the period's entries.
func periodKey(deal uint64, period uint32) []byte {
	return binary.BigEndian.AppendUint32(dealPrefix(deal), period)
}

const periodKeySize = 8 + 4

// key is the period's key, the round (4 bytes, big-endian) and the mark.
func (e Entry) key(valid bool) []byte {
	round, mark := e.Query.Round, invalidMark
	if valid {
		mark = validMark
	}
	return append(binary.BigEndian.AppendUint32(periodKey(round.DealID, round.Period), round.Number), mark)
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

const fileIDSize = len(por.FileID{})

// encodeMembers returns each member's file id and its number of chunks (8 bytes, big-endian).
func encodeMembers(sampled types.MemberList) (encoded []byte) {
	for _, member := range sampled {
		encoded = binary.BigEndian.AppendUint64(append(encoded, member.FileID...), member.Chunks)
	}
	return encoded
}

func decodeMembers(encoded []byte) (sampled types.MemberList, _ error) {
	const size = fileIDSize + 8
	if len(encoded)%size != 0 {
		return nil, fmt.Errorf("%d bytes are not a list of members", len(encoded))
	}
	for member := range slices.Chunk(slices.Clone(encoded), size) {
		sampled = append(sampled, types.MemberRef{FileID: member[:fileIDSize], Chunks: binary.BigEndian.Uint64(member[fileIDSize:])})
	}
	return sampled, nil
}
