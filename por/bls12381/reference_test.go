package bls12381

import (
	"encoding/binary"
	"slices"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg/ref"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

// reference completes package ref with what docs/proofs.md says of this suite alone.
type reference struct{ *ref.Scheme }

const referenceDST = "CUMULUS-V01-CS01-with-BLS12381G1_XMD:SHA-256_SSWU_RO_"

func newReference(tb testing.TB, secret [32]byte, sectors int) *reference {
	tb.Helper()
	return &reference{ref.NewScheme(tb, "bls12-381", secret, sectors)}
}

func hashInput(file por.FileID, index uint64) []byte {
	return binary.BigEndian.AppendUint64(slices.Clone(file[:]), index)
}

func (r *reference) hash(file por.FileID, index uint64) *bls.G1Affine {
	point, err := bls.HashToG1(hashInput(file, index), []byte(referenceDST))
	require.NoError(r.TB, err)
	return &point
}

func (r *reference) tag(file por.FileID, chunk por.Chunk) []byte {
	return ref.Compress(r.Sign(r.hash(file, chunk.Index), chunk.Data))
}

func (r *reference) chi(file por.FileID, query por.Query) *bls.G1Affine {
	return ref.Weighted(query, func(index uint64) *bls.G1Affine { return r.hash(file, index) })
}

func (r *reference) challenge(file por.FileID, query por.Query) por.Challenge {
	return slices.Concat(r.chi(file, query).Marshal(), ref.ScalarBytes(ref.ScalarFrom(query.Point[:])))
}

func (r *reference) verifies(mode por.Mode, round portest.Round, proof []byte) bool {
	return r.Answers(mode, round, r.chi(round.Context.File, round.Query), proof)
}
