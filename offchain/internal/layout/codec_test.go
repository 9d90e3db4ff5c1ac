package layout

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/por"
)

const (
	narrowStripe = StripeData * narrowPayload
	threeStripes = 2*narrowStripe + 1000
)

func TestRoundTripAroundChunksAndStripes(t *testing.T) {
	for _, size := range []int{0, 1, 255, 256, 257, narrowStripe - 1, narrowStripe, narrowStripe + 1, threeStripes} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			data := content(size)
			file, encoded := encode(t, narrowSuite(), data)
			require.Equal(t, sha256.Sum256(data), encoded.SHA256)
			chunks, digest := stream(t, encoded, 0)
			require.Len(t, chunks, int(file.Chunks()))
			var tree merkle.Tree
			for i, chunk := range chunks {
				require.EqualValues(t, i, chunk.Index)
				tree.Add(merkle.Leaf(chunk.Data, chunk.Tag))
			}
			require.Equal(t, tree.Root(), digest)

			d := decoder(t, file, scratch(t))
			require.NoError(t, d.Add(chunks))
			require.Zero(t, requireFile(t, d, data).Damaged)
		})
	}
}

func TestStoredChunksOfZerosLookRandom(t *testing.T) {
	_, encoded := encode(t, narrowSuite(), make([]byte, 1000))
	chunks, _ := stream(t, encoded, 0)
	seen := map[string]bool{}
	for _, chunk := range chunks {
		for window := range slices.Chunk(chunk.Data[:len(chunk.Data)/8*8], 8) {
			require.False(t, seen[string(window)])
			seen[string(window)] = true
		}
	}
}

func TestStreamResumesWithTheSameBytes(t *testing.T) {
	file, encoded := encode(t, narrowSuite(), content(9000))
	all, digest := stream(t, encoded, 0)
	for _, from := range []uint64{1, batchChunks, batchChunks + 5, file.Chunks()} {
		_, fresh := encode(t, narrowSuite(), content(9000))
		_, broken := encode(t, narrowSuite(), content(9000))
		_, err := broken.Stream(t.Context(), 0, func(chunks []por.Chunk) error {
			if chunks[0].Index > 0 {
				return io.ErrClosedPipe
			}
			return nil
		}, func(uint64) {})
		require.ErrorIs(t, err, io.ErrClosedPipe)

		for _, e := range []*Encoded{fresh, broken, encoded} {
			rest, again := stream(t, e, from)
			require.Equal(t, all[from:], append([]por.Chunk{}, rest...))
			require.Equal(t, digest, again)
		}
	}
}

func TestChangedSourceNeverYieldsOtherBytesUnderANonce(t *testing.T) {
	for name, change := range map[string]func([]byte) []byte{
		"one bit":   func(data []byte) []byte { data[5000] ^= 1; return data },
		"shortened": func(data []byte) []byte { return data[:len(data)-1] },
	} {
		t.Run(name, func(t *testing.T) {
			data := content(20000)
			_, encoded := encode(t, narrowSuite(), data)
			original, _ := stream(t, encoded, 0)
			encoded.source = bytes.NewReader(change(data))
			sent := []por.Chunk{}
			_, err := encoded.Stream(t.Context(), 0, collect(&sent), func(uint64) {})
			require.ErrorIs(t, err, ErrChanged)
			require.Equal(t, original[:len(sent)], sent)
		})
	}
}

// damage spoils count chunks of each stripe, in each way that a server can.
func damage(file *File, chunks []por.Chunk, count int) (spoiled, originals []por.Chunk) {
	spoiled = slices.Clone(chunks)
	for k := range file.Stripes {
		s := file.stripe(k)
		for i := range count {
			index := file.order.index(s.slot(s.shards() - 1 - 3*i))
			data := slices.Clone(chunks[index].Data)
			data[i] ^= 1
			spoiled[index].Data = [][]byte{nil, data, data[:5], chunks[(index+1)%file.Chunks()].Data}[i%4]
		}
	}
	for i := range chunks {
		if !bytes.Equal(chunks[i].Data, spoiled[i].Data) {
			originals = append(originals, chunks[i])
		}
	}
	return spoiled, originals
}

func TestEveryStripeSurvivesItsParityAndNoMore(t *testing.T) {
	data := content(threeStripes)
	file, encoded := encode(t, narrowSuite(), data)
	chunks, _ := stream(t, encoded, 0)

	for _, count := range []int{1, StripeParity} {
		spoiled, originals := damage(file, chunks, count)
		d := decoder(t, file, scratch(t))
		require.NoError(t, d.Add(spoiled))
		decoded := requireFile(t, d, data)
		require.EqualValues(t, 3*count, decoded.Damaged)
		var repairs []por.Chunk
		require.NoError(t, decoded.Repairs(t.Context(), collect(&repairs)))
		require.Equal(t, originals, repairs)
	}

	spoiled, _ := damage(file, chunks, StripeParity+1)
	d := decoder(t, file, scratch(t))
	require.NoError(t, d.Add(spoiled), "stopping early would show the server a stripe")
	_, err := d.Finish(t.Context(), encoded.SHA256, func(int64) {})
	require.ErrorIs(t, err, ErrBeyondRepair)
}

func TestWrongTagsAreRepairedWithoutParity(t *testing.T) {
	data := content(20000)
	file, encoded := encode(t, narrowSuite(), data)
	chunks, _ := stream(t, encoded, 0)
	spoiled := slices.Clone(chunks)
	for i := range 100 {
		spoiled[i].Tag = chunks[i+1].Tag
	}
	d := decoder(t, file, scratch(t))
	d.CheckTags()
	require.NoError(t, d.Add(spoiled))
	var repairs []por.Chunk
	require.NoError(t, requireFile(t, d, data).Repairs(t.Context(), collect(&repairs)))
	require.Equal(t, chunks[:100], repairs)
}

func TestDecoderResumesOnlyItsOwnWork(t *testing.T) {
	data, work := content(20000), scratch(t)
	file, encoded := encode(t, narrowSuite(), data)
	chunks, _ := stream(t, encoded, 0)
	require.NoError(t, decoder(t, file, work).Add(chunks[:70]))

	d := decoder(t, file, work)
	require.True(t, d.Resumed())
	require.EqualValues(t, 70, d.Next())
	require.Error(t, d.Add(chunks[71:]), "a gap")
	require.NoError(t, d.Add(chunks[70:]))
	require.Error(t, d.Add([]por.Chunk{{Index: file.Chunks()}}), "past the end")
	require.Zero(t, requireFile(t, d, data).Damaged)

	_, err := work.WriteAt([]byte{^data[0]}, 0)
	require.NoError(t, err)
	_, err = decoder(t, file, work).Finish(t.Context(), encoded.SHA256, func(int64) {})
	require.ErrorIs(t, err, ErrMismatch)

	other, err := testSecret.File(por.FileID{1}, narrowSuite(), file.Size)
	require.NoError(t, err)
	require.Zero(t, decoder(t, other, work).Next())
}
