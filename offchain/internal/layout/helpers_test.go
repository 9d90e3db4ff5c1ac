package layout

import (
	"bytes"
	"crypto/sha256"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/bls12381"
)

var (
	testSecret = Secret{key: sha256.Sum256([]byte("secret"))}
	testID     = por.FileID(sha256.Sum256([]byte("file")))
)

// narrow is a real suite with small chunks, so that a small file has many stripes.
type narrow struct{ por.Suite }

func (narrow) MaxSectors() int { return 11 }

const narrowPayload = 320

func narrowSuite() por.Suite { return narrow{bls12381.Suite()} }

func content(size int) []byte {
	data := make([]byte, size)
	random := rand.New(rand.NewPCG(1, uint64(size)))
	for i := range data {
		data[i] = byte(random.Uint32())
	}
	return data
}

func scratch(tb testing.TB) *os.File {
	tb.Helper()
	file, err := os.Create(filepath.Join(tb.TempDir(), "scratch"))
	require.NoError(tb, err)
	tb.Cleanup(func() { require.NoError(tb, file.Close()) })
	return file
}

func encode(tb testing.TB, suite por.Suite, data []byte) (*File, *Encoded) {
	tb.Helper()
	file, err := testSecret.File(testID, suite, int64(len(data)))
	require.NoError(tb, err)
	encoded, err := file.Encode(tb.Context(), bytes.NewReader(data), scratch(tb), func(int64) {})
	require.NoError(tb, err)
	return file, encoded
}

// collect returns an emit function that copies chunks into a list.
func collect(into *[]por.Chunk) func([]por.Chunk) error {
	return func(chunks []por.Chunk) error {
		for _, c := range chunks {
			*into = append(*into, por.Chunk{Index: c.Index, Data: slices.Clone(c.Data), Tag: slices.Clone(c.Tag)})
		}
		return nil
	}
}

func stream(tb testing.TB, encoded *Encoded, from uint64) (chunks []por.Chunk, digest merkle.Hash) {
	tb.Helper()
	digest, err := encoded.Stream(tb.Context(), from, collect(&chunks), func(uint64) {})
	require.NoError(tb, err)
	return chunks, digest
}

func decoder(tb testing.TB, file *File, work Work) *Decoder {
	tb.Helper()
	d, err := file.NewDecoder(work)
	require.NoError(tb, err)
	return d
}

// requireFile finishes a decoder and compares what it assembled with data.
func requireFile(tb testing.TB, d *Decoder, data []byte) *Decoded {
	tb.Helper()
	decoded, err := d.Finish(tb.Context(), sha256.Sum256(data), func(int64) {})
	require.NoError(tb, err)
	got := make([]byte, len(data))
	require.NoError(tb, readFull(d.work, got, 0))
	require.True(tb, bytes.Equal(data, got))
	return decoded
}
