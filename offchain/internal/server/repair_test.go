package server

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/server/settings"
	"github.com/cumulusnet/cumulus/por"
)

const testRecord = 2*31 + 48

// scrubBeside scrubs as the command does: from the disk, while the server runs.
func (r *rig) scrubBeside(deals ...uint64) (reports []Report, err error) {
	holdings, err := OpenHoldings(r.Context(), r.home, r.config.Store)
	require.NoError(r, err)
	err = holdings.Scrub(r.Context(), deals, func(report Report) { reports = append(reports, report) })
	require.NoError(r, holdings.Close())
	return reports, err
}

func (r *rig) damaged() []uint64 {
	r.Helper()
	reports, err := r.scrubBeside()
	require.NoError(r, err)
	require.Len(r, reports, 1)
	require.NoError(r, reports[0].Err)
	require.Len(r, reports[0].First, int(reports[0].Damaged))
	return reports[0].First
}

func TestDamageIsFoundServedPastAndRepaired(t *testing.T) {
	r := newRig(t)
	f := r.file("rotting")
	r.open(r.put(f))
	require.Empty(t, r.damaged())

	r.flip(r.pack(f, 0), 0)              // chunk 0
	r.flip(r.pack(f, 0), 3*testRecord-1) // the tag of chunk 2
	require.NoError(t, os.Remove(r.pack(f, 1)))
	require.NoError(t, os.Truncate(r.pack(f, 2), testRecord+5))
	require.Equal(t, []uint64{0, 2, 4, 5, 6, 7, 9}, r.damaged())
	require.NoError(t, r.keeper.Scrub(t.Context(), f.id))
	require.ErrorContains(t, r.keeper.Damage(), "7 chunks are damaged")

	chunks, err := r.fetch(r.client, f, 3)
	require.NoError(t, err)
	require.Equal(t, []por.Chunk{f.chunks[3], {Index: 4}, {Index: 5}, {Index: 6}, {Index: 7}, f.chunks[8], {Index: 9}}, chunks)

	require.NoError(t, r.send(r.client.Repair, f, []por.Chunk{f.chunks[2], f.chunks[5], f.chunks[9]}))
	require.Equal(t, []uint64{0, 4, 6, 7}, r.damaged())
	require.NoError(t, r.send(r.client.Repair, f, f.chunks[:8]))
	require.Empty(t, r.damaged())
	require.NoError(t, r.keeper.Damage())

	require.NoError(t, os.RemoveAll(filepath.Dir(r.pack(f, 0))))
	require.NoError(t, r.send(r.client.Repair, f, f.chunks))
	r.requireHolds(f)
}

func TestRepairTakesOnlyTheOriginalBytes(t *testing.T) {
	r := newRig(t)
	f := r.file("target")
	r.put(f)
	changed, badTag, retagged := clone(f.chunks[1]), clone(f.chunks[1]), clone(f.chunks[1])
	changed.Data[0] ^= 1
	badTag.Tag[47] ^= 1
	retagged.Data[0] ^= 1
	require.NoError(t, f.key.Tag(f.id, []por.Chunk{retagged}))
	moved := por.Chunk{Index: 1, Data: f.chunks[2].Data, Tag: f.chunks[2].Tag}
	beyond := por.Chunk{Index: 10, Data: f.chunks[2].Data, Tag: f.chunks[2].Tag}

	for _, chunks := range [][]por.Chunk{{changed}, {badTag}, {retagged}, {f.chunks[0], moved}, {beyond}, {f.chunks[5], f.chunks[1]}} {
		require.ErrorIs(t, r.send(r.client.Repair, f, chunks), channel.ErrRefused)
		r.requireHolds(f)
	}
}

func TestScrubPicksDealsAndReportsADamagedCatalog(t *testing.T) {
	r := newRig(t)
	path := func(f file, suffix string) string {
		return filepath.Join(r.home, "catalog", fmt.Sprintf("%x%s", f.id, suffix))
	}
	keys, leaves, record, sound := r.file("keys"), r.file("leaves"), r.file("record"), r.file("sound")
	for _, f := range []file{keys, leaves, record, sound} {
		r.open(r.put(f))
	}
	r.after(0)
	r.flip(path(keys, ".keys"), 200)
	r.flip(path(leaves, ".leaves"), 0)
	reports, err := r.scrubBeside(1, 2)
	require.NoError(t, err)
	require.Len(t, reports, 2)
	for _, report := range reports {
		require.ErrorIs(t, report.Err, catalog.ErrDamaged)
	}
	_, err = r.scrubBeside(9)
	require.ErrorContains(t, err, "no running deal 9")

	require.NoError(t, os.Truncate(path(record, ".json"), 10))
	require.NoError(t, os.Remove(r.beside(record, "record.json")))
	orphan := path(r.file("orphan"), ".keys")
	require.NoError(t, os.WriteFile(orphan, nil, 0o600))
	r.restart()
	require.NoError(t, r.Catalog.Tidy())
	require.NoFileExists(t, orphan)
	require.FileExists(t, path(record, ".keys"))
	require.ErrorContains(t, r.Catalog.Unreadable(), path(record, ".json"))
	_, err = r.client.Begin(t.Context(), record.offer, record.provingKey)
	require.ErrorIs(t, err, channel.ErrExists)
	r.requireHolds(sound)
}

func TestForgottenStoreIsNotLostData(t *testing.T) {
	r := newRig(t)
	r.put(r.file("moved"))
	elsewhere := settings.StoreConfig{Location: t.TempDir()}
	_, err := OpenHoldings(t.Context(), r.home, elsewhere)
	require.ErrorContains(t, err, `the files are in the store "store"`)

	require.NoError(t, os.CopyFS(elsewhere.Location, os.DirFS(filepath.Join(r.home, "store"))))
	holdings, err := OpenHoldings(t.Context(), r.home, elsewhere)
	require.NoError(t, err)
	require.NoError(t, holdings.Close())
}
