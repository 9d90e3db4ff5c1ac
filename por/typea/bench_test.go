package typea

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

var modeNames = []string{por.Plain: "plain", por.Private: "private"}

func eachMode(b *testing.B, run func(*testing.B, por.Mode)) {
	b.Helper()
	for _, mode := range []por.Mode{por.Plain, por.Private} {
		b.Run(modeNames[mode], func(b *testing.B) { run(b, mode) })
	}
}

func eachSize(b *testing.B, run func(*testing.B, *portest.File)) {
	b.Helper()
	for _, sectors := range []int{1, 10, 100, maxSectors} {
		b.Run(fmt.Sprint("s=", sectors), func(b *testing.B) { run(b, portest.NewFile(b, Suite(), "bench", sectors, 2)) })
	}
}

func BenchmarkDeriveKey(b *testing.B) {
	portest.Measure(b, 1, func() {
		_, err := Suite().DeriveKey([32]byte{}, maxSectors)
		require.NoError(b, err)
	})
}

func BenchmarkTag(b *testing.B) {
	f := portest.NewFile(b, Suite(), "bench", maxSectors, 64)
	b.SetBytes(int64(len(f.Chunks) * maxSectors * sectorSize))
	portest.Measure(b, len(f.Chunks), func() {
		require.NoError(b, f.Secret.Tag(f.ID, f.Chunks))
	})
}

func BenchmarkTagCheck(b *testing.B) {
	f := portest.NewFile(b, Suite(), "bench", maxSectors, 64)
	check := f.Prover.CheckTags(f.ID)
	b.SetBytes(int64(len(f.Chunks) * maxSectors * sectorSize))
	portest.Measure(b, len(f.Chunks), func() {
		require.NoError(b, check.Add(f.Chunks))
	})
	require.NoError(b, check.Verify())
}

func BenchmarkProve460(b *testing.B) {
	f := portest.NewFile(b, Suite(), "bench", maxSectors, 460)
	round := f.Round(1, 460)
	eachMode(b, func(b *testing.B, mode por.Mode) {
		portest.Measure(b, 1, func() {
			f.Prove(b, mode, round)
		})
	})
}

// BenchmarkAudit is all that the chain does for one proof, from the stored key on.
func BenchmarkAudit(b *testing.B) {
	for _, samples := range []uint32{256, 716} {
		b.Run(fmt.Sprint("samples=", samples), func(b *testing.B) {
			f := portest.NewFile(b, Suite(), "bench", maxSectors, int(samples))
			round, stored := f.Round(1, samples), f.Public.Bytes()
			proof := f.Prove(b, por.Private, round)
			portest.Measure(b, 1, func() {
				key, err := Suite().LoadPublicKey(stored, maxSectors)
				require.NoError(b, err)
				require.NoError(b, key.Verify(por.Private, round.Context, Suite().Challenge(f.ID, round.Query), proof))
			})
		})
	}
}

func BenchmarkParsePublicKey(b *testing.B) { benchmarkKey(b, Suite().ParsePublicKey) }
func BenchmarkLoadPublicKey(b *testing.B)  { benchmarkKey(b, Suite().LoadPublicKey) }

func benchmarkKey(b *testing.B, decode func([]byte, int) (por.PublicKey, error)) {
	b.Helper()
	eachSize(b, func(b *testing.B, f *portest.File) {
		encoded := f.Public.Bytes()
		portest.Measure(b, 1, func() {
			_, err := decode(encoded, f.Sectors)
			require.NoError(b, err)
		})
	})
}

func BenchmarkVerify(b *testing.B) {
	eachSize(b, func(b *testing.B, f *portest.File) {
		eachMode(b, func(b *testing.B, mode por.Mode) {
			round := f.Round(1, 2)
			proof := f.Prove(b, mode, round)
			portest.Measure(b, 1, func() {
				require.NoError(b, f.Verify(mode, round, proof))
			})
		})
	})
}

func BenchmarkChallenge(b *testing.B) {
	for _, samples := range []uint32{1, 16, 64, 256, 716, 4096} {
		b.Run(fmt.Sprint("samples=", samples), func(b *testing.B) {
			query := por.DeriveQuery(por.Seed{}, 1<<20, samples)
			portest.Measure(b, 1, func() {
				Suite().Challenge(por.FileID{}, query)
			})
		})
	}
}
