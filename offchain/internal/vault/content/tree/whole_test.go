package tree_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
)

// cutShort kills a write once so many of its shares have an open deal, and returns its volume.
func cutShort(t *testing.T, n *treetest.Network, h *treetest.Home, shares int, some files) volume.ID {
	t.Helper()
	h.Process.Intercept(func(call placementtest.Call) error {
		if shares == 0 {
			return placementtest.ErrCrash
		} else if call.Method == "Await" && call.After {
			shares--
		}
		return nil
	})
	require.ErrorIs(t, h.Store(unasked, some), tree.ErrInterrupted)
	h.Restart()
	state, err := n.Client.State(t.Context())
	require.NoError(t, err)
	return state.Volumes[len(state.Volumes)-1].ID
}

func serialNetwork(t *testing.T, servers int) *treetest.Network {
	n := treetest.New(t, servers)
	n.Config.Serial = true
	return n
}

// sealFile makes a volume with one file, as any program might have.
func sealFile(t *testing.T, n *treetest.Network, id volume.ID, stamp time.Time, path string, data []byte) placement.Sealed {
	t.Helper()
	var sealed bytes.Buffer
	piece, writer := volume.NewPiece(data), n.Key.NewWriter(id, &sealed)
	_, err := writer.Write(data)
	require.NoError(t, err)
	require.NoError(t, writer.Finish(volume.Index{
		Head:    volume.Head{Stamp: volume.Stamp{Time: stamp.UnixNano() + 1}, Live: n.Live()},
		Blobs:   []volume.Blob{{Piece: piece, Born: stamp.Truncate(time.Second)}},
		Records: []volume.Record{{Path: path, Stamp: volume.Stamp{Time: stamp.UnixNano()}, Kind: volume.File, Pieces: []volume.Piece{piece}}},
	}))
	return placement.Sealed{ID: id, Content: bytes.NewReader(sealed.Bytes()), Size: int64(sealed.Len())}
}

func TestAnInterruptedOverwriteHidesNothing(t *testing.T) {
	t.Parallel()
	for shares := 1; shares < 6; shares++ {
		n := serialNetwork(t, 6)
		h, old := n.NewHome(), files{"db": content(1, 1000)}
		store(t, h, old)
		id := cutShort(t, n, h, shares, files{"db": content(2, 1000)})
		h.RequireFiles(old)

		n.Destroy(n.Holder(id, 0))
		fresh := n.NewHome()
		fresh.RequireFiles(old)
		require.Empty(t, fresh.Warnings())
	}
}

func TestASecondWriteReturnsWithTheFullMargin(t *testing.T) {
	t.Parallel()
	for shares := 3; shares < 6; shares++ {
		n, want := serialNetwork(t, 6), files{"f": content(1, 30<<10)}
		cutShort(t, n, n.NewHome(), shares, want)
		store(t, n.NewHome(), want)
		n.Destroy(n.Servers[0])
		n.Destroy(n.Servers[1])
		n.NewHome().RequireFiles(want)
	}
}

func TestAVolumeInTheOutboxIsGivenUpOnceTheVaultHasChanged(t *testing.T) {
	t.Parallel()
	n := serialNetwork(t, 6)
	h, other := n.NewHome(), n.NewHome()
	cutShort(t, n, h, 2, files{"f": {1}})
	store(t, other, files{"f": {2}})
	remove(t, other, "f")
	n.Advance(log.MaxWriteDelay + time.Hour)
	require.Positive(t, compact(t, other))
	store(t, h, files{"g": {3}})
	n.NewHome().RequireFiles(files{"g": {3}})
}

func TestWhatTheReleaseCountedAtFourSharesStaysReadable(t *testing.T) {
	t.Parallel()
	start := func() (*treetest.Network, *treetest.Home, volume.ID) {
		n := serialNetwork(t, 7)
		h, id := n.NewHome(), placementtest.ReleasedVolumeID()
		store(t, h, files{"db": []byte("older")})
		n.PlacePartly(sealFile(t, n, id, n.Now(), "db", []byte("newer")), 4)
		h.RequireFiles(files{"db": []byte("newer")})
		return n, h, id
	}

	n, h, id := start()
	store(t, h, files{"twin": []byte("newer")})
	n.RequireMargin(id)

	// If it is lost after all, the older version shows again, and the loss is not silent.
	n, h, id = start()
	n.Destroy(n.Holder(id, 0))
	for _, home := range []*treetest.Home{h, n.NewHome()} {
		home.RequireFiles(files{"db": []byte("older")})
		require.Equal(t, []volume.ID{id}, home.Unread())
		require.True(t, home.Unsure())
	}
}

func TestAnUnfinishedVolumeThatIsLostCanBeForgotten(t *testing.T) {
	t.Parallel()
	n := serialNetwork(t, 7)
	id := cutShort(t, n, n.NewHome(), 4, files{"f": {1}})
	n.Destroy(n.Holder(id, 0))
	require.Empty(t, forget(t, n.NewHome(), id))
	require.NotContains(t, n.Live(), id)
}
