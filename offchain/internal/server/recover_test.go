package server

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/offchain/internal/store"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// backUp copies a folder of the home, and returns what puts the copy in its place.
func (r *rig) backUp(name string) (restore func()) {
	path, backup := filepath.Join(r.home, name), r.TempDir()
	require.NoError(r, os.CopyFS(backup, os.DirFS(path)))
	return func() {
		require.NoError(r, os.RemoveAll(path))
		require.NoError(r, os.CopyFS(path, os.DirFS(backup)))
	}
}

func (r *rig) lose(name string) { require.NoError(r, os.RemoveAll(filepath.Join(r.home, name))) }

// unmount leaves an empty folder in place of one of the home, and returns what undoes that.
func (r *rig) unmount(name string) (mount func()) {
	path := filepath.Join(r.home, name)
	require.NoError(r, os.Rename(path, path+".disk"))
	require.NoError(r, os.Mkdir(path, 0o700))
	return func() {
		require.NoError(r, os.Remove(path), "nothing was written on the mount point")
		require.NoError(r, os.Rename(path+".disk", path))
	}
}

func (r *rig) requireProves(f file, deal types.Deal) {
	r.Helper()
	answer, err := r.client.ProveRound(r.Context(), deal.ID, 1, 3)
	require.NoError(r, err)
	require.NoError(r, verify(deal, f.offer.PublicKey, 3, answer.Proof))
}

func (r *rig) renew(f file, periods uint32) types.Receipt {
	r.Helper()
	f.offer.Terms.Periods = periods
	receipt, err := r.client.Renew(r.Context(), f.offer)
	require.NoError(r, err)
	return receipt
}

func TestLostCatalogIsRebuilt(t *testing.T) {
	r := newRig(t)
	running, inGrace, unused, half := r.file("running"), r.file("in grace"), r.file("unused"), r.file("half")
	deal := r.open(r.put(running))
	r.end(r.open(r.put(inGrace)), types.StatusCompleted)
	receipt := r.put(unused)
	r.begin(half)
	require.NoError(t, r.send(r.client.Upload, half, half.chunks[:testPack]))
	r.after(0)
	// The deposit covers the running deal and the unused receipt, and no more.
	r.node.set(func(n *node) { n.provider.Deposit = deal.Terms.ServerBond.MulRaw(2) })

	r.flip(r.pack(running, 1), 0)
	r.lose("catalog")
	r.restart()
	require.NoError(t, r.unready)
	r.after(0)
	require.NoError(t, r.keeper.Missing())
	require.Equal(t, channel.Customer, r.Standing(auditor.address()))
	require.ErrorContains(t, r.client.Check(t.Context(), half.offer), "does not cover the bond")
	r.node.set(func(n *node) { n.provider.Deposit = deal.Terms.ServerBond.MulRaw(3) })

	require.NoError(t, r.send(r.client.Repair, running, running.chunks[4:5]), "the hashes are those of the upload")
	r.requireProves(running, deal)
	for _, f := range []file{running, inGrace, unused} {
		r.requireHolds(f)
	}
	repeated, err := r.commit(unused)
	require.NoError(t, err)
	require.Equal(t, receipt, repeated)
	r.put(half)

	r.after(8 * day)
	r.requireGone(inGrace)
	r.requireHolds(running)
}

func TestProofDoesNotWaitForTheRebuild(t *testing.T) {
	r := newRig(t)
	queried, challenged, waiting := r.file("queried"), r.file("challenged"), r.file("waiting")
	deal := r.open(r.put(queried))
	r.challenge(r.open(r.put(challenged)), 1, 500)
	r.put(waiting)
	r.lose("catalog")
	r.node.set(func(n *node) { n.down = true })
	r.restart()
	r.node.set(func(n *node) { n.down = false })

	r.requireProves(queried, deal)
	r.answering()
	r.response(nil)
	_, err := r.fetch(r.client, waiting, 0)
	require.ErrorIs(t, err, channel.ErrUnavailable, "and not that it has no such file")
}

func TestOldCatalogDeletesNothingThatIsPromised(t *testing.T) {
	for name, c := range map[string]struct {
		status   types.DealStatus
		oldStore bool
	}{
		"a running renewal":             {status: types.StatusActive},
		"a proposed renewal":            {status: types.StatusProposed},
		"a renewal that has just ended": {status: types.StatusCompleted},
		"a receipt not yet used":        {},
		"running, and the store old":    {status: types.StatusActive, oldStore: true},
		"proposed, and the store old":   {status: types.StatusProposed, oldStore: true},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			f := r.file("renewed")
			r.end(r.open(r.put(f)), types.StatusCompleted)
			r.after(0)
			oldCatalog, oldStore := r.backUp("catalog"), r.backUp("store")
			r.wait(6 * day)
			renewal := r.renew(f, 2)
			var deal types.Deal
			if c.status != types.StatusUnspecified {
				deal = r.open(renewal)
				r.end(deal, c.status)
			}

			oldCatalog()
			if c.oldStore {
				oldStore()
			}
			r.restart()
			r.after(2 * day)
			r.after(0)
			r.requireHolds(f)

			if deal.ID == 0 {
				deal = r.open(renewal)
			}
			r.end(deal, types.StatusCompleted)
			r.after(time.Hour)
			r.after(7*day - 2*time.Hour)
			r.requireHolds(f)
			r.after(3 * time.Hour)
			r.requireGone(f)
		})
	}
}

func TestDeletionAsksTheChainFirst(t *testing.T) {
	r := newRig(t)
	f := r.file("wanted")
	r.end(r.open(r.put(f)), types.StatusCompleted)
	r.after(0)
	r.wait(8 * day)
	r.node.set(func(n *node) { n.down = true })
	require.ErrorIs(t, r.keeper.Collect(t.Context()), chain.ErrUnavailable)
	r.node.set(func(n *node) { n.down = false })

	// A deal whose receipt nothing here remembers appears, behind a page of others, while its file is in use.
	r.open(types.Receipt{Offer: f.offer})
	for range 10 {
		r.end(r.open(types.Receipt{Offer: r.file("other").offer}), types.StatusExpired)
	}
	unlock := r.TryLock(f.id)
	require.NoError(t, r.keeper.Collect(t.Context()))
	unlock()
	require.NoError(t, r.keeper.Collect(t.Context()))
	r.requireHolds(f)
	require.EqualValues(t, 1, r.Catalog.Usage().Deals)
}

func TestCatalogFromMidUploadReopensNoSignedFile(t *testing.T) {
	r := newRig(t)
	f := r.file("finished since")
	r.begin(f)
	require.NoError(t, r.send(r.client.Upload, f, f.chunks[:testPack]))
	restore := r.backUp("catalog")
	require.NoError(t, r.send(r.client.Upload, f, f.chunks[testPack:]))
	receipt, err := r.commit(f)
	require.NoError(t, err)
	deal := r.open(receipt)

	restore()
	r.restart()
	require.ErrorIs(t, r.send(r.client.Upload, f, f.chunks[testPack:]), channel.ErrIncomplete)
	r.after(2 * day)
	r.requireProves(f, deal)
}

func TestDealWithNoRecordAnywhereIsNamedAndItsPacksKept(t *testing.T) {
	r := newRig(t)
	f := r.file("nameless")
	deal := r.open(r.put(f))
	restore := r.backUp("store")
	r.flip(r.beside(f, "record.json"), 100)
	r.lose("catalog")
	r.restart()
	r.after(1000 * day)
	require.ErrorContains(t, r.keeper.Missing(), "among them [1]")
	_, err := r.client.Begin(t.Context(), f.offer, f.provingKey)
	require.ErrorIs(t, err, channel.ErrExists)
	require.FileExists(t, r.pack(f, 0))

	restore()
	r.after(time.Hour)
	require.NoError(t, r.keeper.Missing())
	r.requireProves(f, deal)
}

func TestCatalogAndStoreMendEachOther(t *testing.T) {
	r := newRig(t)
	f := r.file("mended")
	deal := r.open(r.put(f))
	r.after(0)
	own := filepath.Join(r.home, "catalog", fmt.Sprintf("%x", f.id))
	for _, path := range []string{own + ".keys", own + ".leaves", r.beside(f, "keys"), r.beside(f, "00000000.leaves"), r.beside(f, "record.json")} {
		r.flip(path, 100)
		rotten, err := os.ReadFile(path)
		require.NoError(t, err)
		r.requireProves(f, deal)
		require.NoError(t, r.keeper.Scrub(t.Context(), f.id))
		mended, err := os.ReadFile(path)
		require.NoError(t, err)
		require.NotEqual(t, rotten, mended, path)
	}
	require.NoError(t, os.Truncate(own+".json", 10))
	r.restart()
	require.NoError(t, r.CheckCatalog())
	require.Empty(t, r.damaged())

	r.lose("catalog")
	require.ErrorContains(t, r.CheckCatalog(), "start the server again")
	r.requireProves(f, deal)
}

func TestAbsentStoreIsUnavailableUntilItIsBack(t *testing.T) {
	for name, c := range map[string]struct{ restart, swapped, catalogToo bool }{
		"while running":           {},
		"at the start":            {restart: true},
		"swapped while running":   {swapped: true},
		"swapped at the start":    {restart: true, swapped: true},
		"along with the catalog":  {restart: true, catalogToo: true},
		"swapped, and no catalog": {restart: true, swapped: true, catalogToo: true},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			f, expired, coming, fresh := r.file("held"), r.file("expired"), r.file("coming"), r.file("fresh")
			deal := r.open(r.put(f))
			r.begin(expired)
			r.wait(2 * day)
			r.begin(coming)

			mount := r.unmount("store")
			if c.swapped {
				other, err := store.Open(t.Context(), filepath.Join(r.home, "store"))
				require.NoError(t, err)
				_, err = other.Create(t.Context(), stranger.address())
				require.NoError(t, err)
			}
			if c.catalogToo {
				r.lose("catalog")
			}
			if c.restart {
				r.restart()
			}
			require.ErrorIs(t, r.inspectStore(t.Context()), store.ErrUnavailable)
			_, beginErr := r.client.Begin(t.Context(), fresh.offer, fresh.provingKey)
			_, renewErr := r.client.Renew(t.Context(), f.offer)
			_, fetchErr := r.fetch(r.client, f, 0)
			_, proveErr := r.client.ProveRound(t.Context(), deal.ID, 1, 1)
			for _, err := range []error{
				r.client.Check(t.Context(), fresh.offer), beginErr, renewErr, fetchErr, proveErr,
				r.send(r.client.Upload, coming, coming.chunks), r.send(r.client.Repair, f, f.chunks),
			} {
				require.ErrorIs(t, err, channel.ErrUnavailable)
			}
			if !c.catalogToo {
				require.ErrorIs(t, r.keeper.Collect(t.Context()), store.ErrUnavailable)
				require.ErrorIs(t, r.keeper.Scrub(t.Context(), f.id), store.ErrUnavailable)
				require.NoError(t, r.keeper.Damage())
				_, err := r.scrubBeside()
				require.ErrorContains(t, err, "mount it")
			}

			if c.swapped {
				r.lose("store/v1")
			}
			mount()
			require.NoError(t, r.inspectStore(t.Context()))
			r.requireProves(f, deal)
			r.put(fresh)
		})
	}
}

func TestStoreThatIsGivenUpIsRefilledByRepair(t *testing.T) {
	r := newRig(t)
	f := r.file("refilled")
	deal := r.open(r.put(f))
	r.lose("store")
	r.restart()
	require.ErrorContains(t, r.unready, "delete catalog/store-location")
	r.lose("catalog/store-location")
	r.restart()
	_, err := r.client.ProveRound(t.Context(), deal.ID, 1, 1)
	require.ErrorIs(t, err, channel.ErrLost)

	require.NoError(t, r.send(r.client.Repair, f, f.chunks))
	r.lose("catalog")
	r.restart()
	r.requireProves(f, deal)
}

// problems is a Monitor that keeps what /healthz would list.
type problems struct{ sync.Map }

func (*problems) SetWarning(string, error) {}

func (*problems) Observe(daemon.Progress) {}

func (p *problems) SetProblem(topic string, problem error) { p.Store(topic, problem != nil) }

func TestDaemonIsUnhealthyUntilItsStoreIsBackAndThenRebuilds(t *testing.T) {
	r := newRig(t)
	f := r.file("awaited")
	r.challenge(r.open(r.put(f)), 1, 500)
	mount := r.unmount("store")
	r.lose("catalog")
	r.restart()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	health := new(problems)
	r.background(func(ctx context.Context) {
		if err := r.serve(ctx, listener, r.identity, r.node, health); err != nil {
			t.Error(err)
		}
	})
	fails := func(want bool) func() bool {
		return func() bool { failing, _ := health.Load("store"); return failing == want }
	}
	r.eventually(fails(true))
	mount()
	r.eventually(fails(false))
	r.response(nil)
	r.requireHolds(f)
}
