package tree_test

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
)

// longAfter is a time after which neither history nor a write that is under way keeps anything.
const longAfter = 40 * 24 * time.Hour

// contentVault returns a vault of format 2 whose volumes take 1 MiB, in pieces of about 700 bytes.
func contentVault(t *testing.T, servers int) (*treetest.Network, *treetest.Home) {
	t.Parallel()
	n := treetest.New(t, servers)
	n.Sizes = tree.Sizes{Share: 256 << 10, Index: 1 << 20, Piece: 1 << 10}
	n.SetPolicy(n.Servers[:6])
	n.Upgrade()
	return n, n.NewHome()
}

func recordOf(t *testing.T, h *treetest.Home, path string) volume.Record {
	t.Helper()
	record, exists, err := h.Lookup(path)
	require.NoError(t, err)
	require.True(t, exists)
	return record
}

// indexOf reads an index from the servers.
func indexOf(t *testing.T, n *treetest.Network, id volume.ID) volume.Index {
	t.Helper()
	index, err := n.Reader(id).Index(t.Context())
	require.NoError(t, err)
	return index
}

// storedData returns how many bytes the blobs of the live volumes take.
func storedData(t *testing.T, n *treetest.Network) (size int64) {
	t.Helper()
	for _, id := range n.Live() {
		for _, blob := range indexOf(t, n, id).Blobs {
			size += blob.Stored()
		}
	}
	return size
}

func TestEveryRangeOfAFileWithListsHolesAndFramesIsRead(t *testing.T) {
	n, h := contentVault(t, 6)
	data := treetest.Mixed(1, 2<<20)
	store(t, h, files{"f": data})
	require.Len(t, n.Live(), 2)
	require.Less(t, storedData(t, n), int64(len(data))*6/10, "a third is zeros, and a third is text")

	other, random := n.NewHome(), rand.New(rand.NewPCG(1, 1))
	record := recordOf(t, other, "f")
	require.True(t, record.Pieces[0].IsList())
	other.RequireFiles(files{"f": data})
	for range 100 {
		offset := random.IntN(len(data))
		length := random.IntN(min(len(data)-offset, 1<<random.IntN(15)) + 1)
		var got bytes.Buffer
		require.NoError(t, other.Read(t.Context(), record, int64(offset), int64(length), &got))
		require.True(t, bytes.Equal(data[offset:offset+length], got.Bytes()))

		slice, err := other.Slice(t.Context(), record, int64(offset), int64(length))
		require.NoError(t, err)
		require.Less(t, slice.Head+slice.Tail, int64(2<<10))
		require.True(t, other.HasContent(volume.Record{Pieces: slice.Pieces}, data[offset+int(slice.Head):offset+length-int(slice.Tail)]))
	}
}

func TestHolesAndRepeatsCostAReadNoRequests(t *testing.T) {
	n, h := contentVault(t, 6)
	var data []byte
	for i := range 100 {
		data = slices.Concat(data, content(uint64(i), 100), make([]byte, 600))
	}
	data = append(data, bytes.Repeat([]byte{1}, 100<<10)...)
	store(t, h, files{"f": data})
	before := n.Traffic().Fetched
	h.RequireFiles(files{"f": data})
	require.Less(t, n.Traffic().Fetched-before, 2*n.Volume(n.Live()[0]).Size)
}

func TestAnInsertionStoresLittleAndCompactionFollowsTheLists(t *testing.T) {
	n, h := contentVault(t, 6)
	old := content(1, 300<<10)
	store(t, h, files{"f": old, "junk": content(2, 600<<10)})
	before, edited := storedData(t, n), slices.Concat(old[:100<<10], []byte{1}, old[100<<10:])
	store(t, h, files{"f": edited})
	require.Less(t, storedData(t, n)-before, int64(8<<10))

	_, err := h.Remove(t.Context(), "junk", false, unasked)
	require.NoError(t, err)
	n.Advance(longAfter)
	require.Positive(t, compact(t, h))
	require.Less(t, storedData(t, n), int64(len(edited)+8<<10))
	n.NewHome().RequireFiles(files{"f": edited})
}

func TestCompactionCopiesFramesAndCompressesVersion1(t *testing.T) {
	t.Parallel()
	n := treetest.New(t, 6)
	n.Sizes.Share = 1 << 20
	h, want := n.NewHome(), files{"old": treetest.Text(1, 20<<10)}
	store(t, h, want)
	oldPieces := recordOf(t, h, "old").Pieces
	n.Upgrade()
	for i := range 7 {
		path := fmt.Sprint("new", i)
		want[path] = treetest.Text(uint64(2+i), 20<<10)
		store(t, h, files{path: want[path]})
	}
	frames := map[volume.BlobID]int64{}
	for i, id := range n.Live() {
		for _, blob := range indexOf(t, n, id).Blobs {
			require.Equal(t, i > 0, blob.Compressed > 0)
			frames[blob.Blob] = blob.Compressed
		}
	}
	require.Equal(t, 8, compact(t, h))
	merged := indexOf(t, n, n.Live()[0])
	require.Equal(t, volume.Version2, merged.Version())
	require.Len(t, merged.Blobs, len(frames))
	for _, blob := range merged.Blobs {
		require.Positive(t, blob.Compressed)
		require.Contains(t, []int64{0, blob.Compressed}, frames[blob.Blob])
	}
	other := n.NewHome()
	other.RequireFiles(want)
	require.Equal(t, oldPieces, recordOf(t, other, "old").Pieces)
}

func TestEqualContentIsStoredOnceHoweverItCame(t *testing.T) {
	n, h := contentVault(t, 6)
	data := treetest.Mixed(1, 200<<10)
	store(t, h, files{"put": data})
	before := storedData(t, n)
	h.StageFile("staged", data)
	h.StageCopy("staged", "copy")
	h.StageFile("to move", data)
	_, _, err := h.Move(t.Context(), "to move", "moved", unasked)
	require.NoError(t, err)
	_, err = h.Apply(t.Context(), []tree.Edit{{Path: "applied", Content: bytes.NewReader(data), Size: int64(len(data))}}, unasked)
	require.NoError(t, err)
	require.NoError(t, h.Flush(t.Context()))

	require.Equal(t, before, storedData(t, n))
	n.NewHome().RequireFiles(files{"put": data, "staged": data, "copy": data, "moved": data, "applied": data})
	usage, err := h.Stage().Usage()
	require.NoError(t, err)
	require.Zero(t, usage.Data)
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(data []byte) (int, error) { return f(data) }

func TestAReadGoesOnWhileItsStagedFileIsSealedAndReplaced(t *testing.T) {
	n, h := contentVault(t, 6)
	n.Sizes.Piece = 64 << 10
	h.Restart()
	data := content(1, 1500<<10)
	h.StageFile("f", data)
	var got bytes.Buffer
	require.NoError(t, h.Read(t.Context(), recordOf(t, h, "f"), 10, int64(len(data))-10, writerFunc(func(some []byte) (int, error) {
		if got.Len() == 0 {
			require.NoError(t, h.Flush(t.Context()))
			store(t, h, files{"f": {1}})
		}
		return got.Write(some)
	})))
	require.True(t, bytes.Equal(data[10:], got.Bytes()))
	require.Len(t, n.Live(), 3, "the staged file is larger than a volume")
}

func TestALostListNamesItsFileAndARepeatedOneSavesIt(t *testing.T) {
	n, h := contentVault(t, 12)
	first, second := content(1, 100<<10), content(2, 100<<10)
	store(t, h, files{"first": first, "second": second})
	// The volume on the other servers gets a record, new lists, and the data of one more file.
	n.SetPolicy(n.Servers[6:])
	joined := recordOf(t, h, "first")
	joined.Path, joined.Pieces = "joined", slices.Concat(joined.Pieces, recordOf(t, h, "second").Pieces)
	h.StageRecord(joined)
	h.StageFile("grown", slices.Concat(first, content(3, 10<<10)))
	require.NoError(t, h.Flush(t.Context()))
	lost := n.Live()[1]
	require.True(t, slices.ContainsFunc(indexOf(t, n, lost).Blobs, func(b volume.Blob) bool { return b.List != nil }))
	n.SetPolicy(n.Servers[:6])
	store(t, h, files{"later": {1}})
	for _, server := range n.Servers[6:9] {
		n.Destroy(server)
	}

	other := n.NewHome()
	require.Equal(t, []string{"grown"}, lostFiles(t, other, lost))
	require.True(t, tree.IsLoss(other.Read(t.Context(), recordOf(t, other, "grown"), 0, 110<<10, io.Discard)))
	_, err := other.Forget(t.Context(), lost, func(volume.Record) {}, unasked)
	require.NoError(t, err)
	n.NewHome().RequireFiles(files{"first": first, "second": second, "joined": slices.Concat(first, second), "later": {1}})
}

func TestAVolumeFromAnotherChainIsRefused(t *testing.T) {
	n, h := contentVault(t, 6)
	store(t, h, files{"f": {1}})
	dir := t.TempDir()
	elsewhere, err := tree.Open(t.Context(), tree.Config{Dir: dir, Chain: "another-chain", Key: n.Key, Placer: n.Client, State: homestate.New(dir, nil)})
	require.NoError(t, err)
	defer func() { require.NoError(t, elsewhere.Close()) }()
	_, exists, err := elsewhere.Lookup("f")
	require.NoError(t, err)
	require.False(t, exists)
	require.ErrorContains(t, elsewhere.Warnings()[0], `from chain "test-chain"`)
}

func TestAWriteNeverTakesMoreThanItsQuote(t *testing.T) {
	n, h := contentVault(t, 6)
	n.Sizes.Index = 16 << 10
	h.Restart()
	random := rand.New(rand.NewPCG(1, 1))
	for round := range 12 {
		some := files{}
		for range 1 << random.IntN(8) {
			some[string(content(random.Uint64(), 100))] = content(random.Uint64(), random.IntN(1<<random.IntN(16)))
		}
		var plan tree.Plan
		before := len(n.Live())
		require.NoError(t, h.Write(t.Context(), tree.Hooks{Confirm: func(p tree.Plan) error {
			plan = p
			return nil
		}}, func(b *tree.Batch) error {
			for path, data := range some {
				plan.Count(volume.Record{Path: path, Kind: volume.File})
				h.CountContent(&plan, int64(len(data)))
			}
			_, err := b.Agree(plan)
			require.NoError(t, err)
			for path, data := range some {
				record := volume.Record{Path: path, Kind: volume.File}
				require.NoError(t, b.AddContent(&record, bytes.NewReader(data)))
				require.NoError(t, b.Add(record))
			}
			return nil
		}))
		var sizes []int64
		for _, id := range n.Live()[before:] {
			sizes = append(sizes, n.Volume(id).Size)
		}
		taken, err := n.Client.Quote(t.Context(), sizes)
		require.NoError(t, err)
		require.LessOrEqual(t, taken.Stored, plan.Quote.Stored, "round %d", round)
	}
}
