package chunking

import (
	"bytes"
	"context"
	"crypto/md5"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

func testKey(t testing.TB) volume.Key {
	secret, err := layout.ParsePhrase("cumulus" + strings.Repeat(" abandon", 23) + " art")
	require.NoError(t, err)
	return volume.DeriveKey(secret)
}

func randomBytes(seed byte, size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data)
	return data
}

// store keeps what a Splitter makes.
type store struct {
	testing.TB
	scheme Scheme
	blobs  map[volume.BlobID][]byte
	// newData and newLists count the bytes that the last split added.
	newData, newLists int
}

func newStore(t testing.TB, scheme Scheme) *store {
	return &store{TB: t, scheme: scheme, blobs: map[volume.BlobID][]byte{}}
}

func (s *store) split(feed func(*Splitter)) (record volume.Record) {
	s.newData, s.newLists = 0, 0
	keep := func(piece volume.Piece, content []byte, count *int) error {
		require.True(s, piece.Is(content))
		if s.blobs[piece.Blob] == nil {
			s.blobs[piece.Blob], *count = bytes.Clone(content), *count+len(content)
		}
		return nil
	}
	var splitter Splitter
	splitter.Reset(s.Context(), s.scheme, Sink{
		Data:    func(piece volume.Piece, _ int64, content []byte) error { return keep(piece, content, &s.newData) },
		List:    func(list volume.Piece, encoded []byte) error { return keep(list, encoded, &s.newLists) },
		Skipped: func(int64) {},
	})
	feed(&splitter)
	require.NoError(s, splitter.Finish(&record))
	return record
}

func (s *store) put(content []byte) volume.Record {
	return s.split(func(splitter *Splitter) {
		_, err := splitter.ReadFrom(bytes.NewReader(content))
		require.NoError(s, err)
	})
}

// leaves replaces each list with the pieces in it.
func (s *store) leaves(pieces []volume.Piece) (all []volume.Piece) {
	for _, piece := range pieces {
		if !piece.IsList() {
			all = append(all, piece)
			continue
		}
		listed, err := volume.DecodeList(piece, s.blobs[piece.Blob])
		require.NoError(s, err)
		all = append(all, s.leaves(listed)...)
	}
	return all
}

func (s *store) content(record volume.Record) []byte {
	var content bytes.Buffer
	for _, piece := range s.leaves(record.Pieces) {
		if content.Write(s.blobs[piece.Blob]); piece.IsHole() {
			require.NoError(s, WriteZeros(&content, piece.Size))
		}
	}
	return content.Bytes()
}

func TestPiecesDependOnlyOnTheContent(t *testing.T) {
	// The buffer of the larger scheme is drained in parallel.
	for _, scheme := range []Scheme{ContentDefined(testKey(t), 512), ContentDefined(testKey(t), 32<<10), Fixed(1000)} {
		for seed := range uint64(40) {
			random, s, unit := rand.New(rand.NewPCG(seed, 0)), newStore(t, scheme), scheme.shortest
			var stretches [][]byte
			for range random.IntN(12) {
				size := []int{1, unit - 1, unit, unit + 1, random.IntN(3 * unit), random.IntN(40 * unit)}[random.IntN(6)]
				stretch := [][]byte{make([]byte, size), randomBytes(byte(random.Uint32()), size), bytes.Repeat([]byte{7}, size)}[random.IntN(3)]
				stretches = append(stretches, stretch)
			}
			content := slices.Concat(stretches...)
			want := s.put(content)
			require.True(t, bytes.Equal(content, s.content(want)))
			require.Equal(t, md5.Sum(content), [md5.Size]byte(want.MD5))
			require.Equal(t, want, s.split(func(splitter *Splitter) {
				for _, stretch := range stretches {
					if leadingZeros(stretch) == len(stretch) {
						require.NoError(t, splitter.Zeros(int64(len(stretch))))
						continue
					}
					for part := range slices.Chunk(stretch, 1+random.IntN(5*unit)) {
						_, err := splitter.Write(part)
						require.NoError(t, err)
					}
				}
				require.EqualValues(t, len(content), splitter.Size())
			}), "seed %d", seed)

			leaves := s.leaves(want.Pieces)
			for i, piece := range leaves {
				switch {
				case scheme.chunker == nil:
					require.True(t, piece.Size == 1000 || i == len(leaves)-1)
				case piece.IsHole():
					require.GreaterOrEqual(t, piece.Size, int64(scheme.minHole))
					require.True(t, i == 0 || !leaves[i-1].IsHole())
				default:
					require.Less(t, piece.Size, int64(2*unit))
					require.False(t, bytes.Contains(s.blobs[piece.Blob], zeros[:scheme.minHole]))
				}
			}
		}
	}
}

func TestAnInsertionChangesFewPiecesAndLists(t *testing.T) {
	s, content := newStore(t, ContentDefined(testKey(t), 256)), randomBytes(1, 3<<20)
	record := s.put(content)
	require.LessOrEqual(t, len(record.Pieces), MaxInRecord)
	require.EqualValues(t, 2, record.Pieces[0].Level)
	require.LessOrEqual(t, int64(len(s.leaves(record.Pieces))), s.scheme.MostPieces(int64(len(content))))
	allLists := s.newLists
	for _, at := range []int{0, 1 << 20, len(content)} {
		edited := slices.Concat(content[:at], []byte{1}, content[at:])
		require.True(t, bytes.Equal(edited, s.content(s.put(edited))))
		require.Less(t, s.newData, 8*256)
		require.Less(t, s.newLists, allLists/10)
	}
}

// If this fails, every vault would store its large files again.
func TestCutsNeverChangeAndDependOnTheKey(t *testing.T) {
	sizes := func(key volume.Key) (sizes []int64) {
		for _, piece := range newStore(t, ContentDefined(key, volume.MaxBlobSize)).put(randomBytes(0, 6<<20)).Pieces {
			sizes = append(sizes, piece.Size)
		}
		return sizes
	}
	require.Equal(t, []int64{791672, 836468, 817331, 924695, 1195721, 857973, 867596}, sizes(testKey(t)))
	require.NotEqual(t, sizes(testKey(t)), sizes(volume.DeriveKey(layout.GenerateSecret())))
}

func TestATerabyteOfZerosIsOneHole(t *testing.T) {
	record := newStore(t, ContentDefined(testKey(t), volume.MaxBlobSize)).split(func(splitter *Splitter) {
		_, err := splitter.Write([]byte("data\x00"))
		require.NoError(t, err)
		require.NoError(t, splitter.Zeros(1<<40))
	})
	require.Equal(t, volume.Record{Pieces: []volume.Piece{volume.NewPiece([]byte("data")), volume.Hole(1<<40 + 1)}}, record)
}

func TestAFailureEndsTheContent(t *testing.T) {
	scheme, content := ContentDefined(testKey(t), 32<<10), randomBytes(0, 1<<20)
	sink := Sink{Data: func(volume.Piece, int64, []byte) error { return io.ErrShortWrite }}
	var splitter Splitter
	splitter.Reset(t.Context(), scheme, sink)
	_, err := splitter.Write(content)
	require.ErrorIs(t, err, io.ErrShortWrite)

	splitter.Reset(t.Context(), scheme, sink)
	_, err = splitter.ReadFrom(iotest.ErrReader(io.ErrUnexpectedEOF))
	require.ErrorIs(t, err, io.ErrUnexpectedEOF, "a download that was cut off does not look complete")

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	splitter.Reset(ctx, Fixed(1000), sink)
	require.ErrorIs(t, splitter.Zeros(1<<40), context.Canceled)
}

func BenchmarkSplit(b *testing.B) {
	scheme, content := ContentDefined(testKey(b), volume.MaxBlobSize), randomBytes(0, 64<<20)
	sink := Sink{Data: func(volume.Piece, int64, []byte) error { return nil }, List: func(volume.Piece, []byte) error { return nil }}
	var splitter Splitter
	b.SetBytes(int64(len(content)))
	for b.Loop() {
		splitter.Reset(b.Context(), scheme, sink)
		_, err := splitter.Write(content)
		require.NoError(b, err)
		require.NoError(b, splitter.Finish(&volume.Record{}))
	}
}
