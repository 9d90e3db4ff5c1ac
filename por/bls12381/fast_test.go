package bls12381

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

func newFileAndReference(t *testing.T, sectors, chunks int) (*portest.File, *reference) {
	t.Helper()
	secret := [32]byte{1, 2, 3}
	key, err := Suite().DeriveKey(secret, sectors)
	require.NoError(t, err)
	return portest.NewFileWithKey(t, Suite(), key, "reference", sectors, chunks), newReference(t, secret, sectors)
}

func TestSuiteEqualsReference(t *testing.T) {
	t.Parallel()
	for _, size := range []struct{ sectors, chunks int }{{1, 1}, {2, 200}, {257, 3}, {kzg.MaxSectors, 1}} {
		t.Run(fmt.Sprintf("%+v", size), func(t *testing.T) {
			t.Parallel()
			f, r := newFileAndReference(t, size.sectors, size.chunks)
			require.Equal(t, r.PublicKey(), f.Public.Bytes())
			require.Equal(t, r.ProvingKey(), f.Secret.ProvingKey())
			for _, chunk := range f.Chunks {
				require.Equal(t, r.tag(f.ID, chunk), chunk.Tag, "chunk %d", chunk.Index)
			}

			query := por.DeriveAggregate([]por.Seed{{1}, {2}, {3}, {4}}, uint64(size.chunks), 150, 450)
			round := f.Ask(f.Round(4, 0).Context, query)
			require.Equal(t, r.challenge(f.ID, query), round.Challenge)
			require.Equal(t, r.Prove(f.Chunks, query).Bytes(), f.Prove(t, por.Plain, round))
			for _, mode := range modes {
				proof := f.Prove(t, mode, round)
				require.True(t, r.verifies(mode, round, proof))
				require.False(t, r.verifies(mode, f.Round(5, 1), proof))
			}
		})
	}
}

func TestProofSizes(t *testing.T) {
	for _, sectors := range []int{1, kzg.MaxSectors} {
		require.Equal(t, 128, Suite().ProofSize(por.Plain, sectors))
		require.Equal(t, 160, Suite().ProofSize(por.Private, sectors))
	}
}
