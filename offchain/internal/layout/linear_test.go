package layout

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/bls12381"
)

func storeLinear(t *testing.T, suite por.Suite, data []byte) (*Linear, *LinearSource, []por.Chunk, merkle.Hash) {
	t.Helper()
	file, err := testSecret.Linear(testID, suite, int64(len(data)))
	require.NoError(t, err)
	source, err := file.Encode(t.Context(), bytes.NewReader(data), scratch(t))
	require.NoError(t, err)
	var chunks []por.Chunk
	digest, err := source.Stream(t.Context(), 0, collect(&chunks), func(uint64) {})
	require.NoError(t, err)
	require.Len(t, chunks, int(file.Chunks()))
	return file, source, chunks, digest
}

// These values pin layout version 2. If one changes, stored shares no longer open.
func TestLinearVectors(t *testing.T) {
	manifest, err := testSecret.SealLinearManifest(testID, Manifest{Name: "name", Size: 5, SHA256: testID})
	require.NoError(t, err)
	got := []string{fmt.Sprintf("%x", sha256.Sum256(manifest))}
	for _, size := range []int{0, 100_000, 25_000_000} {
		_, _, _, digest := storeLinear(t, bls12381.Suite(), counting(size))
		got = append(got, hex.EncodeToString(digest[:]))
	}
	require.Equal(t, []string{
		"1a80f3692f13cbb081e57f880c1c209f7c0b0a07ea19881e0793743c31642c6f",
		"fc0f7c7fd4c6f6f75a6de79073742dd0ebdc1b95d335d3022c8c65f9971f876d",
		"243391d34a95ad6ac17158e62d3ee11c24cff9612491f6a6b5c0deb894a5bcf0",
		"43b95e2dda13560358d24c59c1edc482d9dda3b7414ada76a29febe7cfe99c6b",
	}, got)

	_, err = testSecret.OpenManifest(testID, manifest)
	require.ErrorIs(t, err, ErrVersion)
	manifest[0] = version
	_, err = testSecret.OpenManifest(testID, manifest)
	require.ErrorIs(t, err, ErrWrongSecret, "the version is authenticated")
}

func TestLinearReadsAnyRange(t *testing.T) {
	data := content(400*narrowPayload + 7)
	file, _, chunks, _ := storeLinear(t, narrowSuite(), data)
	for _, r := range [][2]int64{{0, 1}, {319, 2}, {320, 320}, {1000, 5000}, {0, file.Size}, {file.Size - 1, 1}} {
		got := make([]byte, r[1])
		from, to := file.Span(r[0], r[1])
		for _, chunk := range chunks[from:to] {
			chunk.Data = slices.Clone(chunk.Data)
			payload, intact := file.Open(chunk)
			require.True(t, intact)
			file.Extract(got, r[0], chunk.Index, payload)
		}
		require.Equal(t, data[r[0]:r[0]+r[1]], got)
	}
	_, intact := file.Open(por.Chunk{Index: 1, Data: chunks[2].Data})
	require.False(t, intact, "a chunk counts only in its own place")
}

func TestLinearSurvivesABurst(t *testing.T) {
	for suite, size := range map[por.Suite]int{narrowSuite(): 400*narrowPayload + 7, bls12381.Suite(): 192 * (columnWidth + 64)} {
		data := content(size)
		file, _, chunks, _ := storeLinear(t, suite, data)
		first, burst := file.DataChunks-StripeParity*file.Stripes+5, StripeParity*file.Stripes
		fetch := func(index uint64) ([]byte, error) {
			if first <= index && index < first+burst {
				return nil, nil
			}
			return slices.Clone(chunks[index].Data), nil
		}
		got := slices.Clone(data)
		clear(got[file.offset(first):])
		for stripe := range file.Stripes {
			recovered, err := file.Recover(stripe, fetch)
			require.NoError(t, err)
			for index, payload := range recovered {
				file.Extract(got, 0, index, payload)
			}
		}
		require.True(t, bytes.Equal(data, got))

		burst++
		_, err := file.Recover(first, fetch)
		require.ErrorIs(t, err, ErrBeyondRepair)
	}
}

func TestLinearStreamResumes(t *testing.T) {
	data := content(100 * narrowPayload)
	file, source, chunks, digest := storeLinear(t, narrowSuite(), data)
	fresh, err := file.Encode(t.Context(), bytes.NewReader(data), scratch(t))
	require.NoError(t, err)
	for _, source := range []*LinearSource{source, fresh} {
		var rest []por.Chunk
		again, err := source.Stream(t.Context(), 45, collect(&rest), func(uint64) {})
		require.NoError(t, err)
		require.Equal(t, digest, again)
		require.Equal(t, chunks[45:], rest)
	}
}

func TestLinearFilesAreBounded(t *testing.T) {
	_, err := PlanLinear(bls12381.Suite(), 384<<20)
	require.NoError(t, err)
	_, err = PlanLinear(bls12381.Suite(), 400<<20)
	require.ErrorContains(t, err, "4096")
}
