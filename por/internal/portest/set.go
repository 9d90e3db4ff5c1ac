package portest

import (
	"crypto/sha256"
	"crypto/sha3"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
)

// Set is a list of files under one key. The first stands for the deal's own file.
type Set []*File

// NewSet returns a set of the given file and one more member for each size, in chunks.
func NewSet(tb testing.TB, own *File, sizes ...int) Set {
	tb.Helper()
	set := Set{own}
	for n, size := range sizes {
		member := *own
		member.ID, member.Chunks = sha256.Sum256(fmt.Appendf(own.ID[:], "member %d", n)), nil
		for i := range size {
			data := sha3.SumSHAKE128(fmt.Appendf(nil, "chunk %d of member %d", i, n), own.Sectors*own.Suite.SectorSize())
			member.Chunks = append(member.Chunks, por.Chunk{Index: uint64(i), Data: data, Tag: make([]byte, own.Suite.TagSize())})
		}
		require.NoError(tb, own.Secret.Tag(member.ID, member.Chunks))
		set = append(set, &member)
	}
	return set
}

// Members lists the ids and sizes of the files, and counts their chunks.
func (s Set) Members() (members []por.Member, chunks uint64) {
	for _, f := range s {
		members = append(members, por.Member{File: f.ID, Chunks: uint64(len(f.Chunks))})
		chunks += uint64(len(f.Chunks))
	}
	return members, chunks
}

// SetRound is one round of a deal over a Set.
type SetRound struct {
	Context por.Context
	// Positions is the query as it was drawn, over the chunks of all members in a row.
	Positions por.Query
	Query     por.SetQuery
}

// Round returns the round with the given number, whose seed follows from it.
func (s Set) Round(tb testing.TB, number, samples uint32) SetRound {
	tb.Helper()
	context := s[0].Round(number, 0).Context
	_, chunks := s.Members()
	return s.Ask(tb, context, por.DeriveQuery(context.Seed, chunks, samples))
}

// Ask returns the round with the given context and query.
func (s Set) Ask(tb testing.TB, context por.Context, positions por.Query) SetRound {
	tb.Helper()
	members, _ := s.Members()
	query, err := por.Locate(positions, members)
	require.NoError(tb, err)
	return SetRound{Context: context, Positions: positions, Query: query}
}

// File returns the member with the given id, or nil.
func (s Set) File(id por.FileID) *File {
	for _, f := range s {
		if f.ID == id {
			return f
		}
	}
	return nil
}
