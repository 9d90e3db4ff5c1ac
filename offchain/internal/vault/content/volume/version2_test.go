package volume

import (
	"bytes"
	"encoding/base64"
	"reflect"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/cumulusnet/cumulus/offchain/internal/must"
)

// sampleIndex2 is sampleIndex with what version 2 adds.
func sampleIndex2(data []byte) Index {
	x := sampleIndex(data)
	list, encoded := NewList([]Piece{x.Blobs[0].Piece, Hole(1 << 40)})
	x.Chain = "test-chain"
	x.Blobs = append(x.Blobs, Blob{Piece: Piece{Blob: list.Blob, Size: int64(len(encoded))}, Born: x.Blobs[0].Born, List: encoded})
	x.Records = append(x.Records, Record{
		Path: "b/all", Stamp: x.Stamp, Kind: BlockDevice, Repeated: true, Mode: 0o600, Modified: time.Unix(5, 6).UTC(), Target: "\xff",
		Pieces: []Piece{Hole(3), list}, MD5: make([]byte, 16), Metadata: map[string]string{"\x00": "\xff"},
		Change: ChangeID{Home: WriterID{7}, Counter: 9}, Owner: &Owner{UID: 0, GID: 1 << 31, User: "root", Group: "\xff"},
		Xattrs: map[string]string{"user.a": "", "user.b": "\x00"}, HardLink: "\x01", Device: Device{Major: 8, Minor: 1},
	})
	return x
}

func TestEachFieldOfARecordSurvivesAloneAndVersion1NeverMisreadsIt(t *testing.T) {
	records := sampleIndex2(nil).Records
	all := reflect.ValueOf(records[len(records)-1])
	for i := range all.NumField() {
		name, record := all.Type().Field(i).Name, Record{Kind: File}
		require.False(t, all.Field(i).IsZero(), "the sample needs a value for %s", name)
		reflect.ValueOf(&record).Elem().Field(i).Set(all.Field(i))
		decoded, err := DecodeRecord(record.Encode())
		require.NoError(t, err, name)
		require.Equal(t, record, decoded, name)

		old := decoder{rest: record.Encode()}
		if seen := old.record(); old.end() == nil {
			require.Equal(t, record, seen, name)
		}
	}
	_, err := decodeIndex1(sampleIndex2(nil).Encode())
	require.ErrorIs(t, err, ErrForged)
	_, err = decodeIndex1(Index{Head: Head{Chain: "c"}}.Encode())
	require.ErrorIs(t, err, ErrForged)
}

func TestVersion1RefusesWhatItCannotSay(t *testing.T) {
	for _, x := range []Index{
		{Records: []Record{{Kind: FIFO}}},
		{Records: []Record{{Kind: File, Pieces: []Piece{Hole(1)}}}},
		{Blobs: []Blob{{Piece: Piece{Size: 9}, Compressed: 5}}},
	} {
		require.ErrorContains(t, testKey(t).NewWriter(testID, &bytes.Buffer{}).Finish(x), "format 2")
	}
}

func TestAnIndexIsCompressedUnlessThatIsOffAndItsVersionIsAuthenticated(t *testing.T) {
	x := sampleIndex2([]byte("x"))
	x.Records = slices.Repeat(x.Records, 1000)
	var sizes []int
	for _, x.Settings.Uncompressed = range []bool{false, true} {
		sealed := seal(t, []byte("x"), x)
		read, err := open(t, testID, sealed).Index(t.Context())
		require.NoError(t, err)
		require.Equal(t, x, read)
		sizes, sealed[len(sealed)-1] = append(sizes, len(sealed)), byte(Version1)
		_, err = open(t, testID, sealed).Index(t.Context())
		require.ErrorIs(t, err, ErrForged)
	}
	require.Less(t, 100*sizes[0], sizes[1])
}

func field(number protowire.Number, values ...[]byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(nil, number, protowire.BytesType), slices.Concat(values...))
}

func TestUnknownFieldsAreSkipped(t *testing.T) {
	x, unknown := sampleIndex2(nil), field(99, []byte("later"))
	last := len(x.Records) - 1
	encoded := slices.Concat(encodeIndex2(nil, Index{Head: x.Head, Blobs: x.Blobs, Records: x.Records[:last]}), unknown,
		field(recordField, marshal(nil, recordToProto(x.Records[last])), unknown))
	decoded, err := decodeIndex2(encoded)
	require.NoError(t, err)
	require.Equal(t, x, decoded)
}

func allocatedBy(do func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	do()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestAnIndexOfEmptyEntriesIsRefusedBeforeItTakesMemory(t *testing.T) {
	flood := func(number protowire.Number) []byte { return bytes.Repeat(field(number), maxEntries+1) }
	for name, encoded := range map[string][]byte{
		"records":           flood(recordField),
		"pieces":            field(recordField, flood(9)),
		"changes":           field(headField, field(9, flood(2))),
		"live volumes":      field(headField, flood(3)),
		"pieces in records": bytes.Repeat(field(recordField, field(2, make([]byte, 16)), bytes.Repeat(field(9, []byte{3 << 3, 1}), 1<<12)), 1<<10),
	} {
		require.Less(t, allocatedBy(func() {
			_, err := decodeIndex2(encoded)
			require.ErrorIs(t, err, ErrForged, name)
		}), uint64(1<<20), name)
	}
}

func TestAFrameBeyondItsStatedSizeIsRefused(t *testing.T) {
	const bombSize = 2 * MaxIndexSize
	// A stream does not state its size in its header, so only decoding shows it.
	var stream bytes.Buffer
	w := must.Succeed(zstd.NewWriter(&stream, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithWindowSize(1<<17)))
	for range bombSize >> 20 {
		must.Succeed(w.Write(make([]byte, 1<<20)))
	}
	require.NoError(t, w.Close())
	frame, pays := Compress(nil, make([]byte, 1<<20))
	require.True(t, pays)
	content, err := Decompress(nil, frame, 1<<20)
	require.NoError(t, err)
	require.True(t, bytes.Equal(make([]byte, 1<<20), content))

	for name, c := range map[string]struct {
		frame []byte
		size  int64
	}{
		"one byte more":  {frame, 1<<20 - 1},
		"one byte less":  {frame, 1<<20 + 1},
		"many frames":    {bytes.Repeat(frame, bombSize>>20), 1 << 20},
		"no stated size": {stream.Bytes(), 1 << 20},
		"cut short":      {frame[:len(frame)-1], 1 << 20},
	} {
		require.Less(t, allocatedBy(func() {
			_, err := Decompress(nil, c.frame, c.size)
			require.ErrorIs(t, err, ErrForged, name)
		}), uint64(16<<20), name)
	}
	_, err = decompressIndex(stream.Bytes())
	require.ErrorIs(t, err, ErrForged)
}

func TestTheLargestIndexCanBeDecompressed(t *testing.T) {
	frame, _ := Compress(nil, make([]byte, MaxIndexSize))
	encoded, err := decompressIndex(frame)
	require.NoError(t, err)
	require.Equal(t, MaxIndexSize, len(encoded))
}

func TestTheSampleTellsWhatCompresses(t *testing.T) {
	random := content(1 << 20)
	text := []byte(base64.StdEncoding.EncodeToString(random))
	for name, data := range map[string][]byte{"random": random, "base64": text, "a tenth of text": slices.Concat(random, bytes.Repeat([]byte("a line of a log\n"), 6000))} {
		_, pays := Compress(nil, data)
		require.Equal(t, name != "random", pays, name)
		require.Equal(t, pays, MayCompress(data), name)
	}
}

func TestAListMustFitThePieceThatNamesIt(t *testing.T) {
	inner, _ := NewList([]Piece{NewPiece([]byte("a")), Hole(5)})
	list, encoded := NewList([]Piece{inner, Hole(1)})
	pieces, err := DecodeList(list, encoded)
	require.NoError(t, err)
	require.Equal(t, []Piece{inner, Hole(1)}, pieces)
	require.NotEqual(t, NewPiece(encoded).Blob, list.Blob)
	for _, wrong := range []Piece{{list.Blob, 8, 2}, {list.Blob, 7, 1}, {inner.Blob, 7, 2}} {
		_, err := DecodeList(wrong, encoded)
		require.ErrorIs(t, err, ErrForged)
	}
}

// FuzzUnpackIndex takes an index as a volume of version 2 has it, compressed or not.
func FuzzUnpackIndex(f *testing.F) {
	encoded := encodeIndex2(nil, sampleIndex2([]byte("x")))
	f.Add(encoded, false)
	f.Add(encoders().EncodeAll(encoded, nil), true)
	f.Fuzz(func(t *testing.T, packed []byte, compressed bool) {
		index, err := footer{version: Version2, compressed: compressed}.unpackIndex(packed)
		if err != nil {
			require.ErrorIs(t, err, ErrForged)
			return
		}
		again, err := DecodeIndex(index.Encode())
		require.NoError(t, err)
		require.Equal(t, index.Encode(), again.Encode())
		for _, record := range index.Records {
			require.GreaterOrEqual(t, record.Size(), int64(0))
			for _, piece := range record.Pieces {
				for _, blob := range index.Blobs {
					_, _ = DecodeList(piece, blob.List) // It must not panic.
				}
			}
		}
	})
}

func BenchmarkCompress(b *testing.B) {
	random := content(1 << 20)
	for name, try := range map[string]func(){"sample": func() { MayCompress(random) }, "all": func() { Compress(nil, random) }} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(random)))
			for b.Loop() {
				try()
			}
		})
	}
}
