//go:build unix

package por_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/bls12381"
	"github.com/cumulusnet/cumulus/por/internal/portest"
	"github.com/cumulusnet/cumulus/por/succinct"
)

var modeNames = map[por.Mode]string{por.Plain: "plain", por.Private: "private"}

// eachSuite measures the two suites on BLS12-381 side by side. A name must not
// end in "-381", which readers of benchmarks take for a number of cores.
func eachSuite(b *testing.B, run func(*testing.B, por.Suite)) {
	for _, suite := range []por.Suite{bls12381.Suite(), succinct.Suite()} {
		b.Run("suite="+strings.ReplaceAll(suite.Name(), "-", ""), func(b *testing.B) { run(b, suite) })
	}
}

// BenchmarkTag reports H for each 124 KiB chunk, as BenchmarkTagCheck does.
func BenchmarkTag(b *testing.B) {
	eachSuite(b, func(b *testing.B, suite por.Suite) {
		f := portest.NewFile(b, suite, "bench", suite.MaxSectors(), 32)
		b.SetBytes(int64(len(f.Chunks) * len(f.Chunks[0].Data)))
		portest.Measure(b, len(f.Chunks), func() { require.NoError(b, f.Secret.Tag(f.ID, f.Chunks)) })
	})
}

func BenchmarkTagCheck(b *testing.B) {
	eachSuite(b, func(b *testing.B, suite por.Suite) {
		f := portest.NewFile(b, suite, "bench", suite.MaxSectors(), 32)
		check := f.Prover.CheckTags(f.ID)
		b.SetBytes(int64(len(f.Chunks) * len(f.Chunks[0].Data)))
		portest.Measure(b, len(f.Chunks), func() { require.NoError(b, check.Add(f.Chunks)) })
		require.NoError(b, check.Verify())
	})
}

// BenchmarkProve answers a private round of 460 samples.
func BenchmarkProve(b *testing.B) {
	eachSuite(b, func(b *testing.B, suite por.Suite) {
		f := portest.NewFile(b, suite, "bench", suite.MaxSectors(), 460)
		round := f.Round(1, 460)
		portest.Measure(b, 1, func() { f.Prove(b, por.Private, round) })
	})
}

// closing does what the chain does for a private proof of 716 samples. The
// number of sectors does not change that work.
func closing(b *testing.B, suite por.Suite) func() {
	f := portest.NewFile(b, suite, "bench", 2, 1000)
	round, encodedKey := f.Round(1, 716), f.Public.Bytes()
	proof := f.Prove(b, por.Private, round)
	return func() {
		key, err := suite.LoadPublicKey(encodedKey, f.Sectors)
		require.NoError(b, err)
		challenge := suite.Challenge(f.ID, por.DeriveQuery(round.Context.Seed, 1000, 716))
		require.NoError(b, key.Verify(por.Private, round.Context, challenge, proof))
	}
}

func BenchmarkClose(b *testing.B) {
	eachSuite(b, func(b *testing.B, suite por.Suite) {
		portest.Measure(b, 1, closing(b, suite))
	})
}

func BenchmarkCloseOnTwoCores(b *testing.B) {
	eachSuite(b, func(b *testing.B, suite por.Suite) {
		portest.MeasureSpeedUp(b, closing(b, suite))
	})
}

func BenchmarkChallenge(b *testing.B) {
	eachSuite(b, func(b *testing.B, suite por.Suite) {
		for _, samples := range []uint32{1, 16, 64, 256, 716, 4096} {
			b.Run(fmt.Sprintf("samples=%d", samples), func(b *testing.B) {
				portest.Measure(b, 1, func() { suite.Challenge(por.FileID{}, por.DeriveQuery(por.Seed{}, 1<<20, samples)) })
			})
		}
	})
}

func BenchmarkVerify(b *testing.B) {
	eachSuite(b, func(b *testing.B, suite por.Suite) {
		f := portest.NewFile(b, suite, "bench", 2, 2)
		round := f.Round(1, 2)
		for _, mode := range []por.Mode{por.Plain, por.Private} {
			proof := f.Prove(b, mode, round)
			b.Run(modeNames[mode], func(b *testing.B) {
				portest.Measure(b, 1, func() { require.NoError(b, f.Verify(mode, round, proof)) })
			})
		}
	})
}

func BenchmarkKeys(b *testing.B) {
	eachSuite(b, func(b *testing.B, suite por.Suite) {
		f := portest.NewFile(b, suite, "bench", suite.MaxSectors(), 0)
		public, proving := f.Public.Bytes(), f.Secret.ProvingKey()
		for _, step := range []struct {
			name string
			run  func() (any, error)
		}{
			{"DeriveKey", func() (any, error) { return suite.DeriveKey([32]byte{}, suite.MaxSectors()) }},
			{"ProvingKey", func() (any, error) { return f.Secret.ProvingKey(), nil }},
			{"ParsePublicKey", func() (any, error) { return suite.ParsePublicKey(public, suite.MaxSectors()) }},
			{"LoadPublicKey", func() (any, error) { return suite.LoadPublicKey(public, suite.MaxSectors()) }},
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
	})
}
