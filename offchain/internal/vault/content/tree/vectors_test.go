package tree_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cosmos/cosmos-sdk/types/bech32"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume/bythebook"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/keys"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/network"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// vectors has the volumes of a vault that writeSample made, and in tree.json its current tree. Never rewrite it.
const vectors = "../../../../../docs/vectors/vault"

type entries = map[string]bythebook.Entry

// zeroSecret is the owner secret of 32 zeros.
func zeroSecret(t *testing.T) layout.Secret {
	secret, err := layout.ParsePhrase("cumulus" + strings.Repeat(" abandon", 23) + " art")
	require.NoError(t, err)
	return secret
}

func TestTheDocsGiveTheAccountOfTheVectors(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(vectors, "../../vault-format.md"))
	require.NoError(t, err)
	address, err := bech32.ConvertAndEncode("cumulus", network.AccountOf(keys.Of(zeroSecret(t)).Upkeep).PubKey().Address())
	require.NoError(t, err)
	require.True(t, bytes.Contains(page, []byte(address)), address)
}

// sampleNetwork has the content key of zeroSecret. It cuts small pieces, so that a small file has lists.
func sampleNetwork(t *testing.T) *treetest.Network {
	t.Parallel()
	n := treetest.New(t, 6)
	n.Key, n.Sizes = volume.DeriveKey(zeroSecret(t)), tree.Sizes{Piece: 256}
	return n
}

func sealedBytes(t *testing.T, n *treetest.Network, id volume.ID) []byte {
	var sealed bytes.Buffer
	stored := n.Volume(id)
	require.NoError(t, n.Client.Read(t.Context(), stored, 0, stored.Size, &sealed))
	return sealed.Bytes()
}

// writeSample uses each feature of both versions. It returns every volume that it has sealed, also the replaced ones.
func writeSample(t *testing.T, n *treetest.Network) (*treetest.Home, map[string][]byte) {
	h, volumes := n.NewHome(), map[string][]byte{}
	note := func(_ any, err error) {
		require.NoError(t, err)
		for _, id := range n.Live() {
			volumes[string(id[:])] = sealedBytes(t, n, id)
		}
	}
	add := func(data []byte, records ...volume.Record) {
		note(nil, h.Write(t.Context(), unasked, func(b *tree.Batch) error {
			for i := range records {
				if records[i].Mode, records[i].Modified = 0o4750, time.Unix(-1, 5).UTC(); records[i].Kind == volume.File {
					require.NoError(t, b.AddContent(&records[i], bytes.NewReader(data)))
				}
			}
			return b.Add(records...)
		}))
	}
	file := func(path string) volume.Record { return volume.Record{Path: path, Kind: volume.File} }

	add(content(1, 600), file("old/kept"), file("old/deleted"), file("old/overwritten"),
		volume.Record{Path: "old/", Kind: volume.Folder}, volume.Record{Path: "old/link", Kind: volume.Link, Target: "../kept"})
	h.StageFile("old/staged", content(2, 300))
	note(nil, h.Flush(t.Context()))
	n.Upgrade()
	note(h.Remove(t.Context(), "old/deleted", false, unasked))
	add(treetest.Text(3, 1000), file("old/overwritten"))
	add(content(7, 5000), file("gone"))
	note(h.Purge(t.Context(), "gone", false, unasked))
	require.Positive(t, compact(t, h))
	note(nil, nil)

	linked := file("linked/a")
	linked.Owner, linked.HardLink = &volume.Owner{UID: 0, GID: 100, User: "root", Group: "users"}, "one file"
	linked.Xattrs, linked.Metadata = map[string]string{"user.note": "hello"}, map[string]string{"Content-Type": "text/plain"}
	other := linked
	other.Path = "linked/b"
	add(treetest.Mixed(4, 60<<10), linked, other, file("purged/file"), file("purged too"),
		volume.Record{Path: "fifo", Kind: volume.FIFO}, volume.Record{Path: "disk", Kind: volume.BlockDevice, Device: volume.Device{Major: 8, Minor: 1}})
	add(slices.Concat(bytes.Repeat([]byte{1}, 2400<<10), content(5, 33<<10), make([]byte, 1<<20)), file("two levels"))
	require.EqualValues(t, 2, recordOf(t, h, "two levels").Pieces[0].Level)
	_, _, err := h.Tree.Snapshot(t.Context(), "first", "", unasked)
	note(nil, err)
	note(h.Configure(t.Context(), func(s *volume.Settings) { s.Uncompressed = true }, unasked))
	add(treetest.Text(6, 1000), file("uncompressed"))
	for _, blob := range indexOf(t, n, n.Live()[len(n.Live())-1]).Blobs {
		require.Zero(t, blob.Compressed)
	}
	add(nil, file("empty"))
	note(h.Purge(t.Context(), "purged", true, unasked))
	return h, volumes
}

// describeTree reads the current tree with the product's code.
func describeTree(t *testing.T, h *treetest.Home) entries {
	all := entries{}
	require.NoError(t, h.Walk(t.Context(), volume.Record{Kind: volume.Folder}, func(r volume.Record) error {
		entry := bythebook.Entry{
			Kind: uint64(r.Kind), Mode: uint64(r.Mode), Modified: r.Modified, Size: uint64(r.Size()), MD5: hex.EncodeToString(r.MD5), Target: r.Target,
			Metadata: r.Metadata, Xattrs: r.Xattrs, HardLink: r.HardLink, Major: uint64(r.Device.Major), Minor: uint64(r.Device.Minor),
		}
		if o := r.Owner; o != nil {
			entry.Owner = fmt.Sprintf("%d:%d %s:%s", o.UID, o.GID, o.User, o.Group)
		}
		if sum := sha256.New(); r.Kind == volume.File {
			require.NoError(t, h.Read(t.Context(), r, 0, r.Size(), sum))
			entry.SHA256 = hex.EncodeToString(sum.Sum(nil))
		}
		if r.Stamp != (volume.Stamp{}) {
			all[r.Path] = entry
		}
		return nil
	}))
	return all
}

func TestAReaderThatKnowsOnlyTheDocsReadsWhatIsWritten(t *testing.T) {
	h, volumes := writeSample(t, sampleNetwork(t))
	got, err := bythebook.Read(make([]byte, 32), "test-chain", volumes)
	require.NoError(t, err)
	require.Len(t, got, 13)
	require.Equal(t, describeTree(t, h), got)
}

func TestBothReadersReadTheVectors(t *testing.T) {
	n := sampleNetwork(t)
	n.Upgrade()
	var want entries
	text, err := os.ReadFile(filepath.Join(vectors, "tree.json"))
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, &want))
	paths, err := filepath.Glob(filepath.Join(vectors, "*.volume"))
	require.NoError(t, err)

	volumes := map[string][]byte{}
	for _, path := range paths {
		id, err := tree.ParseVolumeID(strings.TrimSuffix(filepath.Base(path), ".volume"))
		require.NoError(t, err)
		sealed, err := os.ReadFile(path)
		require.NoError(t, err)
		volumes[string(id[:])] = sealed
		// No label says what a volume replaces, so the indexes alone must.
		require.NoError(t, n.Client.Place(t.Context(), placement.Sealed{ID: id, Content: bytes.NewReader(sealed), Size: int64(len(sealed))}, func(int64) {}))
	}
	got, err := bythebook.Read(make([]byte, 32), "test-chain", volumes)
	require.NoError(t, err)
	require.Equal(t, want, got)

	h := n.NewHome()
	require.Equal(t, want, describeTree(t, h))
	require.True(t, h.Settings().Uncompressed)
	past, err := h.AtText("first")
	require.NoError(t, err)
	for path, want := range map[string]bool{"two levels": true, "uncompressed": false, "purged/file": false} {
		_, exists, err := past.Lookup(path)
		require.NoError(t, err)
		require.Equal(t, want, exists, path)
	}
}
