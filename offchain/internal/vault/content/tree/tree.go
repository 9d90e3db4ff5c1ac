// Package tree is a vault's tree of files. It is kept as a log of volumes, which never
// change once they are sealed. For each path, the record with the highest stamp counts.
//
// docs/vault-format.md defines the terms, and states the invariants that this package keeps.
package tree

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/chunking"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// Placer is what a tree needs of a *shares.Client.
type Placer interface {
	State(ctx context.Context) (placement.State, error)
	Quote(ctx context.Context, sizes []int64) (placement.Quote, error)
	Place(ctx context.Context, sealed placement.Sealed, progress func(done int64)) error
	Complete(ctx context.Context, id placement.VolumeID) error
	Read(ctx context.Context, v placement.Volume, offset, length int64, w io.Writer) error
	Readable(ctx context.Context, v placement.Volume) error
	Recall(ctx context.Context) error
	Release(ids []placement.VolumeID)
	Now() time.Time
	ChainTime() time.Time
	EarlierTime() time.Time
	Serial() bool
}

// Sizes limit volumes and pieces. A zero field takes its default.
type Sizes struct {
	// Share is the data of a full volume, divided by k.
	Share int64
	// Index is the bytes of a full volume's own records and list of blobs.
	Index int64
	// Piece is the most bytes of a file in one blob.
	Piece int64
}

// Config says which vault to open.
type Config struct {
	// Dir is this vault's folder in the home.
	Dir string
	// Chain is the id of the vault's chain.
	Chain  string
	Key    volume.Key
	Placer Placer
	State  *homestate.File
	Sizes  Sizes
	// MaySeal, if set, sees the price and the size of each volume of staged writes in format 2. An error from it leaves them staged.
	MaySeal func(ctx context.Context, price placement.Quote, size int64) error
	// MayCompact, if set, sees the price and the size of a compaction in format 2, and the sizes of the volumes that it
	// replaces. One that it refuses waits for the next write or the next day. It is not asked about the work of a purge.
	MayCompact func(ctx context.Context, price placement.Quote, size int64, replaced []int64) (bool, error)
	// Notice, if set, is told in a sentence what the user should know.
	Notice func(text string)
	// Warn, if set, is told the warnings that come up in the middle of a read. Warnings returns them too.
	Warn func(error)
}

// Tree is safe for concurrent use, and any number of processes may share its
// folder. Writes take turns. Reads never wait for them.
type Tree struct {
	*shared
	// past is nil except in a tree that At has returned.
	past history.Point
}

// shared is what a tree has in common with its earlier states.
type shared struct {
	config Config
	stage  *staging.Stage
	writer volume.WriterID
	// contentDefined cuts the content of volumes of version 2.
	contentDefined chunking.Scheme

	// refreshing is held while the view is replaced.
	refreshing sync.Mutex
	view       atomic.Pointer[view]
	// lastStamp is the time of the highest stamp that this process has seen or given.
	lastStamp atomic.Int64

	// recalled is what recall remembers between calls.
	recalled struct {
		sync.Mutex
		// view is the one for which it last ran.
		view *view
		// tried has the replaced volumes whose indexes it has tried to read since the time in since.
		tried log.Set
		since time.Time
	}
	// checking is held by CheckStage, which needs two of the stage's few connections at once.
	checking sync.Mutex
	// held is the result of the last sealing, if that had to leave writes in the stage.
	held atomic.Pointer[heldSealing]
	// compacted describes the state in which Compact last found nothing to do. The write lock guards it.
	compacted string
}

// Open reads the vault's state from the chain, and the indexes that the home lacks. The caller closes the result.
func Open(ctx context.Context, config Config) (*Tree, error) {
	if config.Chain == "" {
		return nil, errors.New("a vault needs the id of its chain")
	}
	config.Sizes = Sizes{
		Share: cmp.Or(config.Sizes.Share, 256<<20),
		Index: cmp.Or(config.Sizes.Index, 8<<20),
		Piece: cmp.Or(config.Sizes.Piece, volume.MaxBlobSize),
	}
	if config.Notice == nil {
		config.Notice = func(string) {}
	}
	if config.Warn == nil {
		config.Warn = func(error) {}
	}
	t := &Tree{shared: &shared{config: config, contentDefined: chunking.ContentDefined(config.Key, config.Sizes.Piece)}}
	state, err := config.State.Load()
	if err != nil {
		return nil, err
	}
	t.writer = state.HomeID()
	if err := os.MkdirAll(config.Dir, 0o700); err != nil {
		return nil, err
	}
	if t.stage, err = staging.Open(ctx, staging.Config{Dir: config.Dir, Key: config.Key, Now: t.Now, Notice: config.Notice}); err != nil {
		return nil, err
	}
	if err := t.Refresh(ctx); err != nil {
		return nil, errors.Join(err, t.stage.Close())
	}
	return t, nil
}

// Close releases the vault's files. For a tree that At has returned, it does nothing.
func (t *Tree) Close() error {
	if t.past != nil {
		return nil
	}
	return errors.Join(t.stage.Close(), t.view.Load().cache.Close())
}

// Dir is the vault's folder in the home.
func (t *Tree) Dir() string { return t.config.Dir }

// PieceSize is where files are cut in the stage, and for volumes of version 1.
func (t *Tree) PieceSize() int64 { return t.config.Sizes.Piece }

// Now is the time by the vault's clock, which the chain corrects if the machine's is far off.
func (t *Tree) Now() time.Time { return t.config.Placer.Now() }

// Full is the size at which a volume is sealed.
func (t *Tree) Full() log.Size {
	return log.Size{Data: t.config.Sizes.Share * int64(t.view.Load().policy.Spread.K), Index: t.config.Sizes.Index}
}

// newStamp returns the clock's time, or one above every stamp seen so far if that is more.
func (t *Tree) newStamp() volume.Stamp {
	t.see(t.Now().UnixNano() - 1)
	return volume.Stamp{Time: t.lastStamp.Add(1), Writer: t.writer}
}

// see makes sure that every new stamp is higher than the given one.
func (t *Tree) see(stamp int64) {
	for seen := t.lastStamp.Load(); seen < stamp && !t.lastStamp.CompareAndSwap(seen, stamp); {
		seen = t.lastStamp.Load()
	}
}

func (t *Tree) noticef(format string, args ...any) { t.config.Notice(fmt.Sprintf(format, args...)) }
