//go:build unix

package bls12381

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

var modeNames = map[por.Mode]string{por.Plain: "plain", por.Private: "private"}

// BenchmarkTag reports H for each 124 KiB chunk, as BenchmarkTagCheck does.
func BenchmarkTag(b *testing.B) {
	f := portest.NewFile(b, Suite(), "bench", maxSectors, 32)
	b.SetBytes(int64(len(f.Chunks) * maxSectors * sectorSize))
	portest.Measure(b, len(f.Chunks), func() { require.NoError(b, f.Secret.Tag(f.ID, f.Chunks)) })
}

func BenchmarkTagCheck(b *testing.B) {
	f := portest.NewFile(b, Suite(), "bench", maxSectors, 32)
	check := f.Prover.CheckTags(f.ID)
	b.SetBytes(int64(len(f.Chunks) * maxSectors * sectorSize))
	portest.Measure(b, len(f.Chunks), func() { require.NoError(b, check.Add(f.Chunks)) })
	require.NoError(b, check.Verify())
}

// BenchmarkProve answers a private round of 460 samples.
func BenchmarkProve(b *testing.B) {
	f := portest.NewFile(b, Suite(), "bench", maxSectors, 460)
	round := f.Round(1, 460)
	portest.Measure(b, 1, func() { f.Prove(b, por.Private, round) })
}

// closing does what the chain does for a private proof of 716 samples. The
// number of sectors does not change that work.
func closing(b *testing.B) func() {
	f := portest.NewFile(b, Suite(), "bench", 2, 1000)
	round, encodedKey := f.Round(1, 716), f.Public.Bytes()
	proof := f.Prove(b, por.Private, round)
	return func() {
		key, err := Suite().LoadPublicKey(encodedKey, f.Sectors)
		require.NoError(b, err)
		challenge := Suite().Challenge(f.ID, por.DeriveQuery(round.Context.Seed, 1000, 716))
		require.NoError(b, key.Verify(por.Private, round.Context, challenge, proof))
	}
}

func BenchmarkClose(b *testing.B) { portest.Measure(b, 1, closing(b)) }

func BenchmarkCloseOnTwoCores(b *testing.B) { portest.MeasureSpeedUp(b, closing(b)) }

func BenchmarkChallenge(b *testing.B) {
	for _, samples := range []uint32{1, 16, 64, 256, 716, 4096} {
		b.Run(fmt.Sprintf("samples=%d", samples), func(b *testing.B) {
			portest.Measure(b, 1, func() { Suite().Challenge(por.FileID{}, por.DeriveQuery(por.Seed{}, 1<<20, samples)) })
		})
	}
}

func BenchmarkVerify(b *testing.B) {
	f := portest.NewFile(b, Suite(), "bench", 2, 2)
	round := f.Round(1, 2)
	for _, mode := range modes {
		proof := f.Prove(b, mode, round)
		b.Run(modeNames[mode], func(b *testing.B) {
			portest.Measure(b, 1, func() { require.NoError(b, f.Verify(mode, round, proof)) })
		})
	}
}

func BenchmarkKeys(b *testing.B) {
	f := portest.NewFile(b, Suite(), "bench", maxSectors, 0)
	public, proving := f.Public.Bytes(), f.Secret.ProvingKey()
	for _, step := range []struct {
		name string
		run  func() (any, error)
	}{
		{"DeriveKey", func() (any, error) { return Suite().DeriveKey([32]byte{}, maxSectors) }},
		{"ProvingKey", func() (any, error) { return f.Secret.ProvingKey(), nil }},
		{"ParsePublicKey", func() (any, error) { return Suite().ParsePublicKey(public, maxSectors) }},
		{"LoadPublicKey", func() (any, error) { return Suite().LoadPublicKey(public, maxSectors) }},
		{"ParseProver", func() (any, error) { return f.Public.ParseProver(proving) }},
		{"LoadProver", func() (any, error) { return f.Public.LoadProver(proving) }},
	} {
		b.Run(step.name, func(b *testing.B) {
			portest.Measure(b, 1, func() {
				_, err := step.run()
				require.NoError(b, err)
			})
		})
	}
}
