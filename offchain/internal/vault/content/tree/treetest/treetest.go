// Package treetest opens homes of one vault on the network in memory.
package treetest

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
)

// Network is a world with one vault, of 4 of 6.
type Network struct {
	*placementtest.Vault
	// Sizes are small, so that a few kilobytes span pieces and volumes.
	Sizes tree.Sizes

	// MaySeal, MayCompact, Notice and Warn go into the config of each process.
	MaySeal    func(context.Context, placement.Quote, int64) error
	MayCompact func(context.Context, placement.Quote, int64, []int64) (bool, error)
	Notice     func(string)
	Warn       func(error)

	// Key is the vault's content key.
	Key volume.Key

	t testing.TB
}

// New returns a network with so many servers.
func New(t testing.TB, servers int) *Network {
	return &Network{
		Vault: placementtest.NewVault(t, servers), Sizes: tree.Sizes{Share: 16 << 10, Index: 64 << 10, Piece: 4 << 10},
		t: t, Key: volume.DeriveKey(layout.GenerateSecret()),
	}
}

// Home is a process in a home that has the content key.
type Home struct {
	*tree.Tree
	Client  *shares.Client
	Process *placementtest.Process
	// Skew is how far the clock of the next process is ahead.
	Skew time.Duration

	network *Network
	dir     string
}

// NewHome returns a home that has nothing but the keys.
func (n *Network) NewHome() *Home {
	n.t.Helper()
	return n.NewHomeIn(n.t.TempDir())
}

// NewHomeIn is NewHome in a given folder.
func (n *Network) NewHomeIn(dir string) *Home {
	n.t.Helper()
	h := &Home{network: n, dir: dir}
	h.Restart()
	n.t.Cleanup(func() {
		if h.Tree != nil {
			require.NoError(n.t, h.Close())
		}
	})
	return h
}

// Restart ends the home's process, does whatever is to happen in between, and starts another.
func (h *Home) Restart(between ...func(dir string)) {
	n := h.network
	n.t.Helper()
	if h.Tree != nil {
		require.NoError(n.t, h.Close())
		h.Tree = nil
	}
	for _, do := range between {
		do(h.dir)
	}
	n.Config.Dir = h.dir + "/shelf"
	n.Restart()
	n.Process.SkewClock(h.Skew)
	opened, err := tree.Open(n.t.Context(), tree.Config{
		Dir: h.dir, Chain: "test-chain", Key: n.Key, Placer: n.Client, State: homestate.New(h.dir, nil), Sizes: n.Sizes,
		MaySeal: n.MaySeal, MayCompact: n.MayCompact, Notice: n.Notice, Warn: n.Warn,
	})
	require.NoError(n.t, err)
	h.Tree, h.Client, h.Process = opened, n.Client, n.Process
	// The network's own client is a steward's, which no crash of this process stops.
	n.Config.Dir = n.t.TempDir()
	n.Restart()
}

// Store writes files in one batch.
func (h *Home) Store(hooks tree.Hooks, files map[string][]byte) error {
	return h.Write(h.network.t.Context(), hooks, func(b *tree.Batch) error {
		if agreed, err := b.Agree(tree.Plan{Index: 1}); !agreed {
			return err
		}
		for _, path := range slices.Sorted(maps.Keys(files)) {
			record := volume.Record{Path: path, Kind: volume.File, Mode: 0o644}
			if err := b.AddContent(&record, bytes.NewReader(files[path])); err != nil {
				return err
			}
			if err := b.Add(record); err != nil {
				return err
			}
		}
		return nil
	})
}

// HasContent reports whether a record's pieces stand for some content. It asks no server for their blobs.
func (h *Home) HasContent(record volume.Record, content []byte) bool {
	h.network.t.Helper()
	if record.Size() != int64(len(content)) {
		return false
	}
	for piece, err := range h.Pieces(h.network.t.Context(), record, 0) {
		require.NoError(h.network.t, err)
		part := content[piece.Offset:piece.End()]
		if piece.IsHole() && len(bytes.TrimLeft(part, "\x00")) > 0 || !piece.IsHole() && !piece.Is(part) {
			return false
		}
	}
	return true
}

// Files reads every file that the home sees now.
func (h *Home) Files() (map[string][]byte, error) {
	ctx, files := h.network.t.Context(), map[string][]byte{}
	return files, h.Walk(ctx, volume.Record{Kind: volume.Folder}, func(r volume.Record) error {
		if r.Kind != volume.File {
			return nil
		}
		content := bytes.NewBuffer([]byte{})
		if err := h.Read(ctx, r, 0, r.Size(), content); err != nil {
			return fmt.Errorf("%s: %w", r.Path, err)
		}
		files[r.Path] = content.Bytes()
		return nil
	})
}

// RequireFiles checks, on a fresh view, that the vault has just these files.
func (h *Home) RequireFiles(want map[string][]byte) {
	t := h.network.t
	t.Helper()
	require.NoError(t, h.Refresh(t.Context()))
	got, err := h.Files()
	require.NoError(t, err)
	require.ElementsMatch(t, slices.Collect(maps.Keys(want)), slices.Collect(maps.Keys(got)))
	for path, content := range want {
		require.True(t, bytes.Equal(content, got[path]), "the content of %q", path)
	}
}

// Live lists the volumes that upkeep keeps, oldest first.
func (n *Network) Live() (ids []volume.ID) {
	n.t.Helper()
	state, err := n.Client.State(n.t.Context())
	require.NoError(n.t, err)
	for _, v := range state.Volumes {
		if v.Kept() {
			ids = append(ids, v.ID)
		}
	}
	return ids
}

// Volume returns what the chain says of a volume.
func (n *Network) Volume(id volume.ID) placement.Volume {
	n.t.Helper()
	state, err := n.Client.State(n.t.Context())
	require.NoError(n.t, err)
	i := slices.IndexFunc(state.Volumes, func(v placement.Volume) bool { return v.ID == id })
	require.GreaterOrEqual(n.t, i, 0, "volume %s", id)
	return state.Volumes[i]
}

// Reader reads a volume from its servers.
func (n *Network) Reader(id volume.ID) volume.Reader {
	n.t.Helper()
	stored := n.Volume(id)
	return n.Key.NewReader(id, stored.Size, func(ctx context.Context, offset, length int64, w io.Writer) error {
		return n.Client.Read(ctx, stored, offset, length, w)
	})
}

// RequireMargin checks that each share of a volume is under an active deal, on a server that hands it over.
func (n *Network) RequireMargin(id volume.ID) {
	n.t.Helper()
	for share, deals := range n.Placement(id).Shares {
		require.True(n.t, slices.ContainsFunc(deals, func(d placement.Deal) bool {
			return (d.Endable || d.Member && d.Active()) && n.Process.Probe(n.t.Context(), d) == nil
		}), "share %d of volume %s", share, id)
	}
}

// Content returns random bytes, which are the same for the same seed.
func Content(seed uint64, size int) []byte {
	var key [32]byte
	binary.BigEndian.PutUint64(key[:], seed)
	content := make([]byte, size)
	_, _ = rand.NewChaCha8(key).Read(content) // It never fails.
	return content
}

// Text returns random letters, which compress to about half their size.
func Text(seed uint64, size int) []byte {
	text := Content(seed, size)
	for i := range text {
		text[i] = 'a' + text[i]%16
	}
	return text
}

// Mixed is like Content, but has stretches of text and of zeros among the random bytes.
func Mixed(seed uint64, size int) []byte {
	random, mixed := rand.New(rand.NewPCG(seed, 0)), []byte{}
	for len(mixed) < size {
		length := 1 + random.IntN(12<<10)
		mixed = append(mixed, [][]byte{Content(random.Uint64(), length), Text(random.Uint64(), length), make([]byte, length)}[random.IntN(3)]...)
	}
	return mixed[:size]
}
