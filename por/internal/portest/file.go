package portest

import (
	"crypto/sha256"
	"crypto/sha3"
	"fmt"
	"iter"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
)

// File is a tagged file with the keys of all three parties.
type File struct {
	Suite   por.Suite
	Sectors int
	ID      por.FileID
	Secret  por.SecretKey
	Public  por.PublicKey
	Prover  por.Prover
	Chunks  []por.Chunk
}

// NewFile makes a file whose key, id and content follow from its name.
func NewFile(tb testing.TB, suite por.Suite, name string, sectors, chunks int) *File {
	tb.Helper()
	secret, err := suite.DeriveKey(sha256.Sum256([]byte("secret "+name)), sectors)
	require.NoError(tb, err)
	return NewFileWithKey(tb, suite, secret, name, sectors, chunks)
}

// NewFileWithKey is NewFile with a key of the caller's choice.
func NewFileWithKey(tb testing.TB, suite por.Suite, secret por.SecretKey, name string, sectors, chunks int) *File {
	tb.Helper()
	f := &File{Suite: suite, Sectors: sectors, ID: sha256.Sum256([]byte("id " + name)), Secret: secret}
	var err error
	f.Public, err = suite.ParsePublicKey(secret.PublicKey().Bytes(), sectors)
	require.NoError(tb, err)
	f.Prover, err = f.Public.ParseProver(secret.ProvingKey())
	require.NoError(tb, err)
	for i := range chunks {
		data := sha3.SumSHAKE128(fmt.Appendf(nil, "chunk %d %s", i, name), sectors*suite.SectorSize())
		f.Chunks = append(f.Chunks, por.Chunk{Index: uint64(i), Data: data, Tag: make([]byte, suite.TagSize())})
	}
	require.NoError(tb, secret.Tag(f.ID, f.Chunks))
	return f
}

// Round is one round of a deal over a File.
type Round struct {
	Context   por.Context
	Query     por.Query
	Challenge por.Challenge
}

// Round returns the round with the given number, whose seed follows from it.
func (f *File) Round(number, samples uint32) Round {
	seed := sha256.Sum256(fmt.Appendf(nil, "seed %d", number))
	context := por.Context{ChainID: "test-1", Deal: 7, Period: 2, Round: number, Seed: seed, File: f.ID}
	return f.Ask(context, por.DeriveQuery(seed, uint64(len(f.Chunks)), samples))
}

// Ask returns the round with the given context and query.
func (f *File) Ask(context por.Context, query por.Query) Round {
	return Round{Context: context, Query: query, Challenge: f.Suite.Challenge(context.File, query)}
}

// Prove answers a round from the file's chunks.
func (f *File) Prove(tb testing.TB, mode por.Mode, round Round) []byte {
	tb.Helper()
	proof, err := f.tryProve(mode, round)
	require.NoError(tb, err)
	return proof
}

func (f *File) tryProve(mode por.Mode, round Round) ([]byte, error) {
	proving := f.Prover.Prove(round.Query)
	for _, sample := range round.Query.Samples {
		if err := proving.Add(f.Chunks[sample.Index]); err != nil {
			return nil, err
		}
	}
	return proving.Finish(mode, round.Context)
}

// Verify checks an answer to a round.
func (f *File) Verify(mode por.Mode, round Round, proof []byte) error {
	return f.Public.Verify(mode, round.Context, round.Challenge, proof)
}

// CheckTags does what a server does with an upload.
func (f *File) CheckTags() error {
	check := f.Prover.CheckTags(f.ID)
	if err := check.Add(f.Chunks); err != nil {
		return err
	}
	return check.Verify()
}

// RequireSound requires that the tags pass and that the round's proofs verify.
func (f *File) RequireSound(tb testing.TB, round Round) {
	tb.Helper()
	require.NoError(tb, f.CheckTags())
	for _, mode := range modes {
		proof := f.Prove(tb, mode, round)
		require.Len(tb, proof, f.Suite.ProofSize(mode, f.Sectors))
		require.NoError(tb, f.Verify(mode, round, proof), "mode %d", mode)
	}
}

// clone returns a file whose chunks can be changed.
func (f *File) clone() *File {
	copied := *f
	copied.Chunks = slices.Clone(f.Chunks)
	for i, chunk := range copied.Chunks {
		copied.Chunks[i].Data, copied.Chunks[i].Tag = slices.Clone(chunk.Data), slices.Clone(chunk.Tag)
	}
	return &copied
}

// flips changes each bit of target in turn, yields its number, and changes it back.
func flips(target []byte) iter.Seq[int] {
	return func(yield func(int) bool) {
		for bit, more := 0, true; more && bit < 8*len(target); bit++ {
			target[bit/8] ^= 1 << (bit % 8)
			more = yield(bit)
			target[bit/8] ^= 1 << (bit % 8)
		}
	}
}
