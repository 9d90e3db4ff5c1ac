// Package tree is a tree of files, kept as a log of immutable volumes on a
// shelf. For each path the record with the highest stamp wins.
package tree

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/cache"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// Placer is what a vault needs of a *shelf.Shelf.
type Placer interface {
	State(ctx context.Context) (placement.State, error)
	Quote(ctx context.Context, sizes []int64) (placement.Quote, error)
	Place(ctx context.Context, sealed placement.Sealed, progress func(done int64)) error
	Read(ctx context.Context, v placement.Volume, offset, length int64, w io.Writer) error
	Readable(ctx context.Context, v placement.Volume) error
}

// Sizes say where content is cut. A zero field takes its default.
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
	Dir    string
	Key    volume.Key
	Placer Placer
	Sizes  Sizes
	// Now defaults to time.Now.
	Now func() time.Time
	// Notice, if set, is told in a sentence what the user should know.
	Notice func(text string)
}

// Tree is safe for concurrent use, and any number of processes may share its
// folder. Writes take turns; reads never wait for them.
type Tree struct {
	config Config
	cache  *cache.Cache
	stage  *staging.Stage
	state  *homestate.File
	home   volume.HomeID

	refreshing sync.Mutex
	view       atomic.Pointer[view]
	// stamped is the time of the highest stamp that this process has seen or given.
	stamped   atomic.Int64
	recalling sync.Mutex
	recalled  log.Set
	// tidied names the state in which Tidy last found nothing to do. The write lock guards it.
	tidied string
}

// Open reads the vault's state from the chain, and the indexes that the home lacks. The caller closes it.
func Open(ctx context.Context, config Config) (*Tree, error) {
	config.Sizes = Sizes{
		Share: cmp.Or(config.Sizes.Share, 256<<20),
		Index: cmp.Or(config.Sizes.Index, 8<<20),
		Piece: cmp.Or(config.Sizes.Piece, volume.MaxBlobSize),
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	v := &Tree{config: config, state: homestate.New(config.Dir, nil), recalled: log.Set{}}
	remembered, err := v.state.Load()
	if err != nil {
		return nil, err
	}
	v.home = remembered.HomeID()
	if err := os.MkdirAll(v.outbox(), 0o700); err != nil {
		return nil, err
	}
	if v.cache, err = cache.Open(ctx, filepath.Join(config.Dir, "cache.db")); err != nil {
		return nil, err
	}
	if v.stage, err = staging.Open(ctx, config.Dir, config.Key); err != nil {
		return nil, errors.Join(err, v.cache.Close())
	}
	if err := v.Refresh(ctx); err != nil {
		return nil, errors.Join(err, v.Close())
	}
	return v, nil
}

// Close releases the vault's files.
func (v *Tree) Close() error { return errors.Join(v.stage.Close(), v.cache.Close()) }

// Dir is the vault's folder in the home.
func (v *Tree) Dir() string { return v.config.Dir }

// PieceSize is where files are cut into blobs.
func (v *Tree) PieceSize() int64 { return v.config.Sizes.Piece }

// full is the size at which a volume is sealed.
func (v *Tree) full() log.Size {
	return log.Size{Data: v.config.Sizes.Share * int64(v.view.Load().policy.Spread.K), Index: v.config.Sizes.Index}
}

// stamp accepts a write: it is the clock, or one above all seen if that is more.
func (v *Tree) stamp() volume.Stamp {
	v.see(v.config.Now().UnixNano() - 1)
	return volume.Stamp{Time: v.stamped.Add(1), Home: v.home}
}

func (v *Tree) see(stamp int64) {
	for seen := v.stamped.Load(); seen < stamp && !v.stamped.CompareAndSwap(seen, stamp); {
		seen = v.stamped.Load()
	}
}

func (v *Tree) noticef(format string, args ...any) {
	if v.config.Notice != nil {
		v.config.Notice(fmt.Sprintf(format, args...))
	}
}
