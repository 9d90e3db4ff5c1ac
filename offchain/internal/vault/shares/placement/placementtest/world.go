// Package placementtest is a chain with servers and auditors in memory, on which a
// vault can be tested against years and faults in milliseconds.
package placementtest

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"math"
	"sync"
	"time"

	"github.com/cosmos/cosmos-sdk/types/bech32"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// Denom is that of all coins.
	Denom = "ucml"
	// BlockTime is how far each block moves the clock. Every transaction makes a block.
	BlockTime = time.Second
	// Grace is how long a server keeps a file after its last deal.
	Grace = 7 * 24 * time.Hour
	// Period is the length of a deal's periods.
	Period = time.Hour
	// Fee is what a server asks for a period, until SetFee.
	Fee = 10
	// Gas is the cost of a transaction.
	Gas = 1
	// Funds is what each account starts with.
	Funds = 1_000_000_000_000

	period = int64(Period / BlockTime)
	// receiptLife is the blocks after which a deal that is not open expires.
	receiptLife = 200
)

var genesis = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// Behavior is how a server or an auditor acts.
type Behavior int

const (
	// Honest providers do all that they should.
	Honest Behavior = iota
	// Down servers cannot be reached, and their deals fail as the period ends. Down
	// auditors open nothing, and are dismissed then.
	Down
	// Frozen is Down, but a call waits until its context ends. It does not suit a serial client, which has no timers.
	Frozen
	// Lying servers pass their audits and hand over wrong bytes.
	Lying
	// Withholding servers pass their audits and hand over nothing.
	Withholding
	// Refusing servers hand over what they have, and take no deal.
	Refusing
	// Retiring servers are Refusing, and say so on chain.
	Retiring
	// Bondless servers take deals, and have no free deposit when those would open.
	Bondless
)

// World is the chain and its providers. It is safe for concurrent use.
type World struct {
	// Servers and Auditors are the providers' accounts.
	Servers, Auditors []string

	mu        sync.Mutex
	height    int64
	providers map[string]*provider
	balances  map[string]int64
	deals     []*deal
	running   []*deal
	traffic   Traffic
	nodesDown bool
	// hashes has the hash of the content for which each file id was used, on any server.
	hashes map[por.FileID][sha256.Size]byte
	// ledgers has the last ledger that each account has read.
	ledgers map[string]placement.Ledger
	// files counts the file ids that newFileID has given out.
	files   uint64
	uploads map[uploadKey]begun
	setRoom int
	// checkpoints has the one that skips the most, for each account.
	checkpoints map[string]manifest.Checkpoint
}

// Traffic counts what has passed between clients and servers.
type Traffic struct {
	Uploaded, Fetched int64
	// Unanswered counts the calls to servers that were down or frozen.
	Unanswered int
	// Transactions counts those that add or drop members, and Demanded the chunks that were demanded.
	Transactions, Demanded int
}

type provider struct {
	behavior Behavior
	fee      int64
	space    int64
	files    map[por.FileID]*file
}

// file is what a server holds of an upload. It is complete once it has a deal.
type file struct {
	content []byte
	// damaged files are wrong in their first byte, which their own parity can make up for.
	damaged bool
	deals   []*deal
	touched int64

	// The rest is for a member. sets counts the running sets that have it. reported is whether the server knows of the rotten chunks.
	sets             int
	signed, reported bool
	rotten           map[uint64]bool
}

type deal struct {
	placement.Deal
	owner string
	fee   int64
	// periods is the number of the last period.
	periods int64
	refund  int64
	// set is nil for a deal over one file.
	set *setState
}

// New returns a world with some honest servers, and two auditors.
func New(servers int) *World {
	w := &World{
		height: 1, setRoom: types.MaxMembers - 1, uploads: map[uploadKey]begun{}, checkpoints: map[string]manifest.Checkpoint{},
		hashes:    map[por.FileID][sha256.Size]byte{},
		providers: map[string]*provider{}, balances: map[string]int64{}, ledgers: map[string]placement.Ledger{},
	}
	for i := range servers + 2 {
		account := address([]byte(fmt.Sprint("provider ", i)))
		w.providers[account] = &provider{fee: Fee, space: math.MaxInt64, files: map[por.FileID]*file{}}
		if i < servers {
			w.Servers = append(w.Servers, account)
		} else {
			w.Auditors = append(w.Auditors, account)
		}
	}
	return w
}

func address(seed []byte) string {
	sum := sha256.Sum256(seed)
	account, err := bech32.ConvertAndEncode("cumulus", sum[:20])
	if err != nil {
		panic(err)
	}
	return account
}

func (w *World) lock() (unlock func()) {
	w.mu.Lock()
	return w.mu.Unlock
}

// Now is the time of the last block.
func (w *World) Now() time.Time {
	defer w.lock()()
	return w.now()
}

func (w *World) now() time.Time { return genesis.Add(time.Duration(w.height) * BlockTime) }

// SetNodesDown makes the chain unreachable, or reachable again. Meanwhile servers still hand over
// their files, and Ledger returns the last ledger that any process of the account has read, as stale.
func (w *World) SetNodesDown(down bool) {
	defer w.lock()()
	w.nodesDown = down
}

// Advance lets time pass. Deals open, fail, complete and expire, and servers delete files.
func (w *World) Advance(d time.Duration) {
	defer w.lock()()
	w.advance(1)
	w.advance(max(int64(d/BlockTime)-1, 0))
	for _, p := range w.providers {
		maps.DeleteFunc(p.files, func(_ por.FileID, f *file) bool {
			last := f.touched
			for _, d := range f.deals {
				if last = max(last, d.End); !d.Status.Ended() {
					return false
				}
			}
			return f.sets == 0 && w.height-last > int64(Grace/BlockTime)
		})
	}
}

// Set changes how a provider acts from now on.
func (w *World) Set(account string, behavior Behavior) {
	defer w.lock()()
	w.providers[account].behavior = behavior
}

// SetFee changes what a server asks for a period.
func (w *World) SetFee(server string, fee int64) {
	defer w.lock()()
	w.providers[server].fee = fee
}

// SetSpace limits the bytes that a server holds.
func (w *World) SetSpace(server string, bytes int64) {
	defer w.lock()()
	w.providers[server].space = bytes
}

// Wipe makes a server lose all its files. It goes on as it did, with an empty disk.
func (w *World) Wipe(server string) {
	defer w.lock()()
	clear(w.providers[server].files)
}

// Destroy wipes a server and takes it down.
func (w *World) Destroy(server string) {
	w.Wipe(server)
	w.Set(server, Down)
}

// Damage spoils the start of each file on a server, though not enough to fail an audit.
func (w *World) Damage(server string) {
	defer w.lock()()
	for _, f := range w.providers[server].files {
		if f.damaged = true; f.signed {
			f.rot(0)
		}
	}
}

// Balance is what an account holds outside escrow.
func (w *World) Balance(account string) int64 {
	defer w.lock()()
	return w.balances[account]
}

// SetBalance gives or takes coins.
func (w *World) SetBalance(account string, amount int64) {
	defer w.lock()()
	w.balances[account] = amount
}

// Deals counts all deals ever made.
func (w *World) Deals() int {
	defer w.lock()()
	return len(w.deals)
}

// Traffic returns the counts since the last call.
func (w *World) Traffic() (t Traffic) {
	defer w.lock()()
	t, w.traffic = w.traffic, Traffic{}
	return t
}
