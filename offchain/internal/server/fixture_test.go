package server

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"cosmossdk.io/math"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/store"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// The fixture is a home that version 1 of the formats wrote: a running deal in
// each suite, and half an upload. It is never rewritten.
const fixture = "testdata/home-v1"

// fixture2 is the catalog and the store of that home in version 2.
const fixture2 = "testdata/home-v2"

// startOn starts the server in a copy of the first fixture, with the catalog and
// the store of the one given, after a change to it.
func (r *rig) startOn(data string, change func()) {
	r.halt()
	r.home = r.TempDir()
	for name, from := range map[string]string{"config": fixture, "catalog": data, "store": data} {
		require.NoError(r, os.CopyFS(filepath.Join(r.home, name), os.DirFS(filepath.Join(from, name))))
	}
	for _, secret := range []string{IdentityPath(r.home), daemon.ChannelKeyPath(r.home, Role)} {
		require.NoError(r, os.Chmod(secret, 0o600))
	}
	config, err := LoadConfig(r.home)
	require.NoError(r, err)
	r.identity, err = LoadIdentity(r.home)
	require.NoError(r, err)
	change()
	r.start(config)
	r.node.provider.Server.ChannelKey = r.key.Public()
}

func TestStoredHomesOpen(t *testing.T) {
	for _, data := range []string{fixture, fixture2} {
		t.Run(data, func(t *testing.T) {
			r := newRig(t)
			r.startOn(data, func() {
				reports, err := r.scrubBeside()
				require.NoError(t, err, "before any daemon has run")
				require.Len(t, reports, 2)
			})
			r.requireFixtureDeals()
			half := r.file("fixture half")
			require.Equal(t, testPack, r.resumeAt(half))
			require.NoError(t, r.send(r.client.Upload, half, half.chunks[testPack:]))
			_, err := r.commit(half)
			require.NoError(t, err)
		})
	}
}

func TestVersion1StoreIsMigratedToStandAlone(t *testing.T) {
	r := newRig(t)
	r.startOn(fixture, func() {})
	require.NoError(t, r.keeper.Migrate(t.Context()))
	r.lose("catalog")
	r.restart()
	r.requireFixtureDeals()
}

func TestVersion2StoreStandsAlone(t *testing.T) {
	r := newRig(t)
	r.startOn(fixture2, func() { r.lose("catalog") })
	r.requireFixtureDeals()
}

func TestVersion1BackupDoesNotOverwriteLaterRecords(t *testing.T) {
	r := newRig(t)
	var restore func()
	r.startOn(fixture, func() { restore = r.backUp("catalog") })
	r.requireFixtureDeals()
	f := r.file("fixture")
	renewal := r.renew(f, 2)
	restore()
	r.restart()
	require.NoError(t, r.keeper.Migrate(t.Context()))
	record, _ := r.Catalog.Get(f.id)
	require.NotEqual(t, -1, record.Receipt(renewal.Offer.Hash(chainID)))
}

func TestVersion1BackupMayOutliveAllItsFiles(t *testing.T) {
	r := newRig(t)
	var restore func()
	r.startOn(fixture, func() { restore = r.backUp("catalog") })
	for _, f := range r.Catalog.All() {
		require.NoError(t, r.keeper.Remove(t.Context(), *f))
	}
	later := r.file("later")
	deal := r.open(r.put(later))
	restore()
	r.restart()
	require.NoError(t, r.unready)
	r.requireProves(later, deal)
}

func TestVersion1HomeWaitsForItsDisk(t *testing.T) {
	r := newRig(t)
	var mount func()
	r.startOn(fixture, func() { mount = r.unmount("store") })
	require.ErrorIs(t, r.unready, store.ErrUnavailable)
	_, err := r.fetch(r.client, r.file("fixture"), 0)
	require.ErrorIs(t, err, channel.ErrUnavailable)
	mount()
	r.unready = r.inspectStore(t.Context())
	r.requireFixtureDeals()
}

func TestVersion1HomeWaitsForItsDiskAfterTheLastDeal(t *testing.T) {
	r := newRig(t)
	var mount func()
	r.startOn(fixture, func() {
		files, err := catalog.Open(filepath.Join(r.home, "catalog"))
		require.NoError(t, err)
		for _, f := range files.All() {
			if inGrace := *f; f.Signed() {
				inGrace.Receipts, inGrace.Ended = nil, r.now()
				require.NoError(t, files.Save(inGrace))
			}
		}
		mount = r.unmount("store")
	})
	require.ErrorIs(t, r.unready, store.ErrUnavailable)
	require.ErrorIs(t, r.client.Check(t.Context(), r.file("fresh").offer), channel.ErrUnavailable)
	mount()
	require.NoError(t, r.inspectStore(t.Context()))
	r.requireHolds(r.file("fixture"))
}

// requireFixtureDeals puts the fixtures' two deals on chain, and checks that they are whole.
func (r *rig) requireFixtureDeals() {
	t := r.T
	require.NoError(t, r.unready)
	dealt := []file{r.file("fixture"), newFile(t, "fixture type-a", types.SuiteTypeA, 5, 1)}
	for i, f := range dealt {
		reports, err := r.scrubBeside(uint64(i + 1))
		require.NoError(t, err)
		require.NoError(t, reports[0].Err)
		require.Zero(t, reports[0].Damaged)
		r.requireHolds(f)

		f.offer.Expiry = int64(200 + 3*i)
		deal := r.open(types.Receipt{Offer: f.offer})
		answer, err := r.client.ProveRound(t.Context(), deal.ID, 1, 3)
		require.NoError(t, err)
		require.NoError(t, verify(deal, f.offer.PublicKey, 3, answer.Proof))

		record, _ := r.Catalog.Get(f.id)
		require.True(t, record.Paid)
		receipt, err := r.commit(f)
		require.NoError(t, err)
		require.Equal(t, record.Receipts[0].Hash, receipt.Offer.Hash(chainID))
	}
}

// fixture3 is the catalog and the store of a home in version 3, with the first fixture's
// keys. Its set has one member with a damaged chunk, one with an unused receipt, and half an upload.
const fixture3 = "testdata/home-v3"

func TestVersion3HomeOpensAndItsStoreStandsAlone(t *testing.T) {
	for _, lost := range []bool{false, true} {
		t.Run(fmt.Sprint("catalog lost: ", lost), func(t *testing.T) {
			r := newRig(t)
			r.startOn(fixture3, func() {
				if lost {
					r.lose("catalog")
				}
			})
			require.NoError(t, r.unready)
			own := setOffer(t, "fixture set", "fixture key", 2)
			own.offer.Expiry = 1100
			s := set{r.open(types.Receipt{Offer: own.offer}), own}
			joined, promised, half := r.member(s, "joined"), r.member(s, "promised"), r.member(s, "half")
			require.NoError(t, r.node.join(types.MemberOffer{
				DealID: s.ID, File: joined.offer.File, Fee: math.ZeroInt(), EntryFee: math.ZeroInt(), Bond: math.ZeroInt(), Period: 1, Expiry: 1e9,
			}))
			if !lost {
				require.Equal(t, map[por.FileID][]uint64{joined.id: {4}}, r.reported(r.client))
				require.NoError(t, r.send(r.client.Upload, half, half.chunks[testPack:]))
			}
			require.NoError(t, r.send(r.client.Repair, joined, joined.chunks[4:5]))
			if !lost {
				r.sign(s, half)
			}
			r.after(100 * day)
			r.requireHolds(promised)
			r.requireProvesNextPeriod(s)
			own.offer.Terms.Set = nil
			require.ErrorContains(t, r.client.Check(t.Context(), own.offer), "belongs to a set")
		})
	}
}

// A program that knows no sets can then still run the home of a server that has none.
func TestOnlyTheFilesOfSetsAreWrittenInVersion3(t *testing.T) {
	r := newRig(t)
	r.startOn(fixture2, func() {})
	s := r.openSet("set", "key")
	plain := r.file("plain")
	r.put(plain)
	for id, version := range map[por.FileID]int{s.own.id: 3, r.upload(s, "member").id: 3, plain.id: 2, r.file("fixture").id: 2} {
		record, err := os.ReadFile(filepath.Join(r.home, "catalog", fmt.Sprintf("%x.json", id)))
		require.NoError(t, err)
		require.Contains(t, string(record), fmt.Sprintf(`{"version":%d,`, version))
	}
}
