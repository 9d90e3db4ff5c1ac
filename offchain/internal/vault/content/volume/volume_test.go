package volume

import (
	"bytes"
	"context"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
)

var testID = ID{1, 2, 3}

func testKey(t testing.TB) Key {
	secret, err := layout.ParsePhrase("cumulus" + strings.Repeat(" abandon", 23) + " art")
	require.NoError(t, err)
	return DeriveKey(secret)
}

func content(size int) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

func sampleIndex(data []byte) Index {
	piece, stamp := NewPiece(data), Stamp{Time: 1_800_000_000e9, Writer: WriterID{7}}
	piece.Blob.Salt = 300
	return Index{
		Head:  Head{Stamp: stamp, Live: []ID{{4}, {5}}, Repeats: []ID{{5}}, Replaces: []ID{{4}}, Earlier: []ID{{3}}},
		Blobs: []Blob{{Piece: piece, Born: time.Unix(1_800_000_000, 0).UTC()}},
		Records: []Record{
			{Path: "b/", Stamp: stamp, Kind: Folder, Mode: 0o1777, Modified: time.Unix(-1, 5).UTC(), Repeated: true},
			{
				Path: "b/\xff\n", Stamp: stamp, Kind: File, Mode: 0o644, Modified: time.Unix(1<<34, 999_999_999).UTC(),
				Pieces: []Piece{piece}, MD5: bytes.Repeat([]byte{9}, 16), Metadata: map[string]string{"a": "1", "b": ""},
			},
			{Path: "b/link", Stamp: stamp, Kind: Link, Mode: 0o777, Modified: time.Unix(0, 0).UTC(), Target: "../x"},
			{Path: "b/gone", Stamp: stamp},
		},
	}
}

func seal(t testing.TB, data []byte, index Index) []byte {
	var sealed bytes.Buffer
	w := testKey(t).NewWriter(testID, &sealed)
	_, err := w.Write(data)
	require.NoError(t, err)
	require.NoError(t, w.Finish(index))
	return sealed.Bytes()
}

func open(t testing.TB, id ID, sealed []byte) Reader {
	return testKey(t).NewReader(id, int64(len(sealed)), From(bytes.NewReader(sealed)))
}

func TestEveryRangeReadsAlone(t *testing.T) {
	overhead := len(sampleIndex(content(segmentSize-1000)).Encode()) + footerSize
	random := rand.New(rand.NewPCG(1, 1))
	for _, size := range []int{0, 1, segmentSize - overhead - 1, segmentSize - overhead, segmentSize - overhead + 1, segmentSize, 5*segmentSize + 7} {
		data := content(size)
		index := sampleIndex(data)
		sealed := seal(t, data, index)
		require.EqualValues(t, len(sealed), SealedSize(int64(size+len(index.Encode()))))
		var fetched int64
		r := testKey(t).NewReader(testID, int64(len(sealed)), func(_ context.Context, offset, length int64, w io.Writer) error {
			fetched = length
			_, err := io.CopyBuffer(struct{ io.Writer }{w}, iotest.HalfReader(bytes.NewReader(sealed[offset:offset+length])), make([]byte, 2+random.IntN(6*segmentSize)))
			return err
		})
		read, err := r.Index(t.Context())
		require.NoError(t, err)
		require.Equal(t, index, read)
		for range 50 {
			offset := random.IntN(size + 1)
			length := random.IntN(size - offset + 1)
			var got bytes.Buffer
			fetched = 0
			require.NoError(t, r.Read(t.Context(), int64(offset), int64(length), &got))
			require.True(t, bytes.Equal(data[offset:offset+length], got.Bytes()))
			require.Less(t, fetched, int64(length+3*sealedSegmentSize))
		}
	}
}

func TestALargeIndexIsRead(t *testing.T) {
	index := sampleIndex(nil)
	for range 10_000 {
		index.Records = append(index.Records, index.Records[1])
	}
	read, err := open(t, testID, seal(t, nil, index)).Index(t.Context())
	require.NoError(t, err)
	require.Equal(t, index, read)
}

func TestNothingForgedIsHandedOut(t *testing.T) {
	data := content(3 * segmentSize)
	sealed := seal(t, data, sampleIndex(data))
	for name, change := range map[string]func([]byte) []byte{
		"a flipped bit": func(b []byte) []byte { b[sealedSegmentSize+5] ^= 1; return b },
		"swapped segments": func(b []byte) []byte {
			copy(b, sealed[sealedSegmentSize:2*sealedSegmentSize])
			copy(b[sealedSegmentSize:], sealed[:sealedSegmentSize])
			return b
		},
		"cut at a segment": func(b []byte) []byte { return append(b[:3*sealedSegmentSize], byte(Version1)) },
		"cut to nothing":   func([]byte) []byte { return nil },
		"another version":  func(b []byte) []byte { b[len(b)-1]++; return b },
	} {
		r := open(t, testID, change(bytes.Clone(sealed)))
		var got bytes.Buffer
		_, err := r.Index(t.Context())
		if err == nil {
			err = r.Read(t.Context(), 0, int64(len(data)), &got)
		}
		require.ErrorIs(t, err, ErrForged, name)
		require.True(t, bytes.HasPrefix(data, got.Bytes()), name)
	}
	_, err := open(t, ID{9}, sealed).Index(t.Context())
	require.ErrorIs(t, err, ErrForged, "another volume's bytes")
	_, err = DeriveKey(layout.GenerateSecret()).NewReader(testID, int64(len(sealed)), From(bytes.NewReader(sealed))).Index(t.Context())
	require.ErrorIs(t, err, ErrForged, "another owner's key")
}

func TestVersion1VolumeOpens(t *testing.T) {
	data := content(segmentSize + 100)
	sealed, err := os.ReadFile("testdata/volume-v1")
	require.NoError(t, err)
	r := open(t, testID, sealed)
	index, err := r.Index(t.Context())
	require.NoError(t, err)
	require.Equal(t, sampleIndex(data), index)
	var got bytes.Buffer
	require.NoError(t, r.Read(t.Context(), 0, int64(len(data)), &got))
	require.Equal(t, data, got.Bytes())
}

func FuzzDecodeIndex(f *testing.F) {
	f.Add(sampleIndex([]byte("x")).Encode())
	f.Add(Index{}.Encode())
	f.Fuzz(func(t *testing.T, encoded []byte) {
		if index, err := decodeIndex1(encoded); err == nil {
			require.Equal(t, encoded, encodeIndex1(index))
		} else {
			require.ErrorIs(t, err, ErrForged)
		}
	})
}
