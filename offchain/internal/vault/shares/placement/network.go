package placement

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	sdkmath "cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// These errors of a Network are a server's fault. Any other is not, such as a chain that cannot be reached.
var (
	// ErrSilent marks a server that cannot be reached or does not answer.
	ErrSilent = errors.New("no answer")
	// ErrRefused marks a server that will not take an order, or hand a file over.
	ErrRefused = errors.New("refused")
	// ErrFull marks a refusal for want of space.
	ErrFull = fmt.Errorf("%w for want of space", ErrRefused)
	// ErrDamaged marks a file of which chunks are missing or wrong.
	ErrDamaged = errors.New("damaged")
)

// ServerAtFault reports whether an error is the fault of the one server that was asked, so that another may do better.
func ServerAtFault(err error) bool {
	if errors.Is(err, ErrServers) || errors.Is(err, ErrAuditors) {
		return false // These wrap the errors of many providers.
	}
	return errors.Is(err, ErrSilent) || errors.Is(err, ErrRefused) || errors.Is(err, ErrDamaged)
}

// Network is the chain and the servers, as the vault's account sees them. It holds the upkeep
// secret: it encrypts labels and content on the way out, and decrypts and authenticates them on the
// way in. It is safe for concurrent use.
type Network interface {
	SetNetwork

	// Account is the address that owns the deals.
	Account() string
	// Now reads the local clock, which may be wrong and may jump.
	Now() time.Time
	// Uptime reads a monotonic clock, which nobody can set.
	Uptime() time.Duration

	// Ledger returns the account's deals. Unless it is stale, it is never older than what an earlier call has done or seen.
	Ledger(ctx context.Context) (Ledger, error)
	// Providers lists those registered for a role, best first.
	Providers(ctx context.Context, role types.Party) ([]Provider, error)
	Balance(ctx context.Context) (sdk.Coin, error)
	// Price quotes an order from what its providers publish on chain. It wraps ErrRefused if they cannot take it.
	// The price of a set is without any members.
	Price(ctx context.Context, order Order) (Quote, error)

	// Offer asks the server whether it would take an order. The account's balance plays no part.
	Offer(ctx context.Context, order Order) error
	// Store uploads what the server lacks of a file, and makes a deal.
	Store(ctx context.Context, order Order, file File) (Deal, error)
	// Renew makes another deal over a deal's file, to open at once.
	Renew(ctx context.Context, order Order, deal Deal) (Deal, error)
	// Await waits until a deal has opened or its auditor is overdue, and reports which.
	Await(ctx context.Context, deal Deal) (opened bool, err error)
	// End gives notice. It does nothing to a deal that cannot end sooner.
	End(ctx context.Context, deal Deal) error

	// Read fills p with a range of a deal's file.
	Read(ctx context.Context, deal Deal, p []byte, offset int64) error
	// Salvage is like Read, but restores damaged chunks from the file's own parity.
	// It fetches far more. A member has no such parity.
	Salvage(ctx context.Context, deal Deal, p []byte, offset int64) error
	// Probe fetches and checks some chunks that are chosen at random.
	Probe(ctx context.Context, deal Deal) error
	// Check fetches a fraction of a file's chunks, chosen at random and rounded up. It returns the damaged ones.
	Check(ctx context.Context, deal Deal, fraction float64) (damaged []uint64, err error)
	// Repair sends the chunks that are damaged again. It is not for members.
	Repair(ctx context.Context, deal Deal, content io.ReaderAt) error
}

// Ledger is the account's deals at one height. Its users do not change its lists.
type Ledger struct {
	Height int64
	// Time is the time of the block at Height, and BlockTime is the usual time between blocks.
	Time      time.Time
	BlockTime time.Duration
	// Stale is nil if a node has just answered. If not, it is the reason, and the ledger is an earlier copy.
	Stale error
	// Deals are those over one file each, in the order of their ids. The newest manifest.Checkpoint says which are left out.
	Deals []Deal
	// Sets are those that run or still have members, and those that were made after the checkpoint, in the order of their ids.
	Sets []Set
	// Members are the members of those sets, without the ones that were dropped and the sets' own files.
	Members []Deal
	// Newest is the highest id of any deal of the account.
	Newest uint64
}

// Deal is what a vault needs to know of a file under a deal. That is either the deal's own
// file, or a member of a set. A member has the id, the status, the providers and the term of its set.
type Deal struct {
	ID              uint64
	Status          types.DealStatus
	Server, Auditor string

	// File names a copy, which is one upload of a share to one server. A deal's renewals have the same File.
	File  por.FileID
	Suite types.Suite
	Size  int64
	Label []byte
	// Member is whether the file is a member of a set. Only then it has a Digest.
	Member bool
	Digest []byte

	// Created and Opened are heights, and Opened is 0 until then. End is the height at which
	// the deal ended, or is due to. A member's Created is the height at which it joined.
	Created, Opened, End int64
	// Dismissed is whether its auditor has been dismissed, so that nobody audits it.
	Dismissed bool
	// Noticed is whether it has been given notice. Endable is whether giving notice now would make it end sooner.
	// A member is never Endable, since it is dropped instead.
	Noticed, Endable bool
	// Refund is what it has paid back to the account so far.
	Refund sdkmath.Int
}

// Running reports whether a deal has neither ended nor been given notice.
func (d Deal) Running() bool { return !d.Status.Ended() && !d.Noticed }

// Active reports whether a deal has opened, and has neither ended nor been given notice.
func (d Deal) Active() bool { return d.Status == types.StatusActive && !d.Noticed }

// Pending reports whether a running deal is waiting for its auditor to open it.
func (d Deal) Pending() bool { return d.Status == types.StatusProposed && !d.Noticed }

// Provider is a registered server or auditor.
type Provider struct {
	Address string
	// Host is the host name of a server's endpoint.
	Host  string
	Price types.Price
	// Unfit is why it can take no new deal of a vault, or nil.
	Unfit    error
	Retiring bool
	// NoSets is why it can take no set even if it is fit, or nil.
	NoSets error
	// Strained is whether over 80% of its deposit is locked.
	Strained bool
}

// unfitFor returns why the provider can take no new set, if sets is true, or else no new deal over one file.
func (p Provider) unfitFor(sets bool) error {
	if p.Unfit == nil && sets {
		return p.NoSets
	}
	return p.Unfit
}

// Order is a deal to be made.
type Order struct {
	Server, Auditor string
	// Set asks for a set, and not for a deal over one file.
	Set bool
	// Size is the length of the file. For a set, it is what the server should have room for.
	Size int64
	// Duration is rounded to whole periods, and zero asks for the shortest deal there is.
	Duration, Every time.Duration
	MaxPrice        types.Price
}

// File is content to store. One ID is only ever used with one content.
type File struct {
	ID      por.FileID
	Label   []byte
	Content io.ReaderAt
	SHA256  erasure.Hash
	// Progress is told how much of the content is stored.
	Progress func(done int64)
}
