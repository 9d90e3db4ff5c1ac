// Package housekeeping keeps the server's catalog true to the chain, scrubs
// files, and deletes them when their time is up.
//
// Each job has a queue of the files that will need it, so that none looks at
// the others.
package housekeeping

import (
	"context"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/server/due"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Chain is what housekeeping reads of the chain, as *chain.Client does it.
type Chain interface {
	ChainID() string
	Height(ctx context.Context) (int64, error)
	Deal(ctx context.Context, id uint64) (types.QueryDealResponse, error)
	DealByReceipt(ctx context.Context, offerHash []byte) (id uint64, height int64, err error)
	Roster(ctx context.Context, dealID uint64) (types.QueryRosterResponse, error)
	Member(ctx context.Context, dealID uint64, file por.FileID) (types.Member, error)
	NewestDeals(ctx context.Context, height int64, party string, role types.Party, status types.DealStatus, cursor []byte, limit uint64) ([]types.Deal, []byte, error)
}

// Options are what a Keeper is made of.
type Options struct {
	Chain Chain
	// Address is the server's account.
	Address string
	// Grace is how long a file outlasts its last deal, and UploadTTL the last chunk
	// of an upload that has none. ScrubEvery is 0 for never.
	Grace, UploadTTL, ScrubEvery time.Duration
	Now                          func() time.Time
	// Metrics may be nil.
	Metrics prometheus.Registerer
}

// Keeper is safe for concurrent use.
type Keeper struct {
	Options
	files   *holdings.Holdings
	deleted prometheus.Counter

	// turn is held while deals are listed and placed, and guards listed and newest.
	turn chan struct{}
	// listed is whether the running deals have been listed, and newest is the id
	// after which none has been seen.
	listed bool
	newest uint64
	// ready is set once the catalog agrees with the store and the chain.
	ready, migrated atomic.Bool

	// mu is taken under the catalog's lock, so its holder must not call the catalog.
	mu sync.Mutex
	// lookups has what was last learned of each receipt, by its hash.
	lookups map[string]lookup
	// strays are the running deals that are not in the catalog, by their file.
	strays map[por.FileID]stray
	// A file's receipts are looked up at its time or at its height. Proposed has the
	// files with a deal that has yet to open, at the height after their last lookup.
	atTime, atHeight, proposed due.Queue[por.FileID]
	deletions, scrubs          due.Queue[por.FileID]
	// sets are the running sets, and those in which a file has a membership, by
	// deal. Each is looked up at its time in setLookups.
	sets       map[uint64]*watchedSet
	setLookups due.Queue[uint64]
	// unplaced has, for each set, the members that it lists and whose records lack it.
	unplaced map[uint64]unplacedMembers
}

// New returns a keeper of the files.
func New(files *holdings.Holdings, options Options) *Keeper {
	k := &Keeper{
		Options: options, files: files, turn: make(chan struct{}, 1), lookups: map[string]lookup{}, strays: map[por.FileID]stray{},
		sets: map[uint64]*watchedSet{}, unplaced: map[uint64]unplacedMembers{},
		deleted: promauto.With(options.Metrics).NewCounter(prometheus.CounterOpts{Name: "deleted_files_total", Help: "Files and uploads deleted."}),
	}
	files.Catalog.Watch(k.changed)
	return k
}

// changed moves a file to its places in the queues.
func (k *Keeper) changed(before, after *catalog.File) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.indexMemberships(before, after)
	if before != nil {
		for _, r := range before.Receipts {
			if after == nil || after.Receipt(r.Hash) < 0 {
				delete(k.lookups, string(r.Hash))
			}
		}
	}
	if after == nil {
		for _, queue := range []*due.Queue[por.FileID]{&k.atTime, &k.atHeight, &k.proposed, &k.deletions, &k.scrubs} {
			queue.Remove(before.FileID())
		}
		return
	}
	id := after.FileID()
	k.scheduleLookups(after)
	place(&k.deletions, id, k.deletable(*after), k.KeepUntil(*after).UnixMilli())
	place(&k.scrubs, id, after.Signed() && k.ScrubEvery > 0, after.Scrubbed.Add(k.ScrubEvery).UnixMilli())
}

func place(queue *due.Queue[por.FileID], id por.FileID, belongs bool, at int64) {
	if belongs {
		queue.Set(id, at)
	} else {
		queue.Remove(id)
	}
}

// all, as a limit, is none.
const all = math.MaxInt

func (k *Keeper) due(queue *due.Queue[por.FileID], now int64, limit int) []por.FileID {
	k.mu.Lock()
	defer k.mu.Unlock()
	return queue.Due(now, limit)
}

// withFile runs work on a file under its lock, unless the file is in use or gone.
func (k *Keeper) withFile(id por.FileID, work func(catalog.File) error) error {
	unlock := k.files.TryLock(id)
	if unlock == nil {
		return nil
	}
	defer unlock()
	if f, held := k.files.Catalog.Get(id); held {
		return work(f)
	}
	return nil
}
