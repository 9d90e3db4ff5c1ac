package channel

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
)

func TestSpansCoverTheirChunksInBoundedSpace(t *testing.T) {
	const chunks = 1000
	random := rand.New(rand.NewPCG(1, 2))
	var spans Spans
	damaged := map[uint64]bool{}
	for range 2 * chunks {
		chunk := random.Uint64N(chunks)
		spans, damaged[chunk] = spans.With(chunk), true
		require.True(t, spans.Valid(chunks))
		if len(damaged) <= MaxSpans {
			require.Equal(t, slices.Sorted(maps.Keys(damaged)), slices.Collect(spans.Chunks()))
		}
		for chunk := range damaged {
			if !spans.Contains(chunk) {
				t.Fatalf("%v lack chunk %d", spans, chunk)
			}
		}
	}
}

type damagedHandler struct {
	scripted
	files []DamagedFile
}

func (h damagedHandler) Damage(_ string, after []byte, limit int) ([]DamagedFile, error) {
	rest := slices.DeleteFunc(slices.Clone(h.files), func(f DamagedFile) bool { return bytes.Compare(f.File[:], after) <= 0 })
	return rest[:min(len(rest), limit)], nil
}

func TestDamageIsReadInPagesAndChecked(t *testing.T) {
	var files []DamagedFile
	for i := range 2*damagePage + 1 {
		files = append(files, DamagedFile{File: por.FileID{byte(i >> 8), byte(i)}, Spans: Spans{{First: uint64(i), Count: 2}}})
	}
	read, err := serve(t, damagedHandler{files: files}, DefaultLimits()).dial().Damage(t.Context())
	require.NoError(t, err)
	require.Equal(t, files, read)

	_, err = serve(t, damagedHandler{files: []DamagedFile{files[1], files[0]}}, DefaultLimits()).dial().Damage(t.Context())
	require.ErrorIs(t, err, ErrProtocol)
}
