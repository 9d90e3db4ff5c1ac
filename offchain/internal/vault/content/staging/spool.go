package staging

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/gofrs/flock"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/log"
)

const (
	// DefaultLimit holds the largest single write of S3, and several volumes.
	DefaultLimit = 8 << 30
	// DefaultAge is no length of time. It stands for the age at which the vault's format has writes sealed.
	DefaultAge time.Duration = -1

	// defaultWait is well within the minute that clients wait for an answer.
	defaultWait = 20 * time.Second
	roomPoll    = 50 * time.Millisecond
	// sealingCopies is the disk that sealing a volume takes, in multiples of its size: the volume, and its shares on their way out.
	sealingCopies = 3
)

var (
	// ErrFull marks a write for which there is no room until more is sealed, or until the disk has more.
	ErrFull = errors.New("the spool is full")
	// ErrTooLarge marks a write for which even an empty spool has no room.
	ErrTooLarge = errors.New("the write is larger than the spool")
	// ErrSpoolInUse marks a home in which another process takes writes over S3.
	ErrSpoolInUse = errors.New("another process serves this vault from this home")
)

// Sealer moves staged writes into volumes. A *tree.Tree is one.
type Sealer interface {
	Stage() *Stage
	// Full is the size at which a volume is sealed.
	Full() log.Size
	// RepairRoom is the bytes of disk that upkeep needs.
	RepairRoom() int64
	// Flush seals all that is staged when it is called.
	Flush(ctx context.Context) error
	// SealWhile seals the oldest writes, one volume at a time, as long as due returns true for what is still staged.
	SealWhile(ctx context.Context, due func(Usage) bool) error
	// FlushStale seals all writes if the oldest has waited for some time.
	FlushStale(ctx context.Context, age time.Duration) error
}

// SpoolConfig sets a spool up. A zero field takes its default.
type SpoolConfig struct {
	// Limit is the most bytes that are staged.
	Limit int64
	// Age is the time after which a write is sealed.
	Age time.Duration
	// Wait is how long a write waits for room.
	Wait time.Duration
	// Durable makes AwaitSealing wait, and refuses writes while sealing fails.
	Durable bool
}

// Spool admits writes to a stage. A home has one at a time. It is safe for concurrent use.
type Spool struct {
	sealer Sealer
	stage  *Stage
	config SpoolConfig
	lock   io.Closer

	mutex sync.Mutex
	// reserved is the room set aside for the writes that are arriving.
	reserved int64
	// wanted is the size of the largest write that has found no room since the last sealing.
	wanted int64
	// trouble is why the last sealing failed.
	trouble error
	// next is the group that waits for the next sealing, or nil.
	next *group
	// wake tells Run that there is such a group.
	wake chan struct{}
}

// LockSpool keeps other processes from taking writes until the result is closed. It fails with ErrSpoolInUse if one does.
func (s *Stage) LockSpool() (io.Closer, error) {
	lock := flock.New(s.path(spoolLockName))
	// A process that opens the stage may hold the spool's lock for a moment, inside this one.
	return lock, database.WithLock(s.path(databaseName), func() error {
		if locked, err := lock.TryLock(); locked || err != nil {
			return err
		}
		return ErrSpoolInUse
	})
}

// OpenSpool takes the home's spool, and removes what a crash has left in it. The caller closes it.
// It also opens a damaged stage, which it leaves as it is.
func OpenSpool(ctx context.Context, sealer Sealer, config SpoolConfig) (_ *Spool, err error) {
	config.Limit, config.Age, config.Wait = cmp.Or(config.Limit, DefaultLimit), cmp.Or(config.Age, DefaultAge), cmp.Or(config.Wait, defaultWait)
	s := &Spool{sealer: sealer, stage: sealer.Stage(), config: config, wake: make(chan struct{}, 1)}
	if s.lock, err = s.stage.LockSpool(); err != nil {
		return nil, err
	}
	s.stage.hasSpool.Store(true)
	s.stage.handle.Load().committed.Store(nil) // Another spool may have added writes since.
	if s.stage.Check(ctx) == nil {
		if err := s.stage.removeStrays(ctx); err != nil {
			return nil, errors.Join(err, s.lock.Close())
		}
	}
	return s, nil
}

// Close lets another process open the spool. What is staged stays.
func (s *Spool) Close() error {
	defer s.stage.hasSpool.Store(false)
	return errors.Join(s.stage.save(context.Background()), s.lock.Close())
}

// Limit is the most bytes that are staged.
func (s *Spool) Limit() int64 { return s.config.Limit }

// Reserve sets room aside for a write, and waits a while if there is none. The caller releases it when the write has ended.
func (s *Spool) Reserve(ctx context.Context, size int64) (release func(), err error) {
	if size > s.config.Limit {
		return nil, fmt.Errorf("%w, which holds %s", ErrTooLarge, humanize.IBytes(uint64(s.config.Limit)))
	}
	if err := s.checkSealing(); err != nil {
		return nil, err
	}
	for deadline := time.Now().Add(s.config.Wait); ; {
		err := s.reserve(size)
		if err == nil {
			return func() { s.release(size) }, nil
		} else if !errors.Is(err, ErrFull) || time.Now().After(deadline) {
			return nil, err
		} else if trouble := s.Trouble(); trouble != nil {
			return nil, fmt.Errorf("%w, and cannot be sealed: %w", err, trouble)
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(roomPoll):
		}
	}
}

func (s *Spool) reserve(size int64) error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	// Other processes only take writes away, so what fits beside our last commit needs no query.
	h := s.stage.handle.Load()
	if most := h.committed.Load(); most == nil || h.broken.Load() != nil || s.checkRoom(*most, s.reserved+size) != nil {
		usage, err := s.stage.Usage()
		if err := cmp.Or(err, s.stage.Err()); err != nil {
			return err
		}
		if err := s.checkRoom(usage.Bytes(), s.reserved+size); err != nil {
			s.wanted = max(s.wanted, size)
			return err
		}
	}
	s.reserved += size
	return nil
}

func (s *Spool) release(size int64) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.reserved -= size
}

// checkRoom returns ErrFull unless more bytes stay within the limit, and leave enough of the disk to seal them and for upkeep.
func (s *Spool) checkRoom(staged, more int64) error {
	staged += more
	if staged > s.config.Limit {
		return fmt.Errorf("%w (%s)", ErrFull, humanize.IBytes(uint64(s.config.Limit)))
	}
	free, total, err := database.DiskSpace(s.stage.config.Dir)
	if err != nil || total == 0 { // Some file systems report no size.
		return err
	}
	if needed := more + sealingCopies*min(staged, s.sealer.Full().Data) + s.sealer.RepairRoom() + database.SpareRoom(total); free < needed {
		return fmt.Errorf("%w: its disk has %s free, and it takes %s to stage and seal this write and leave room for repairs", ErrFull, humanize.IBytes(uint64(free)), humanize.IBytes(uint64(needed)))
	}
	return nil
}

// Trouble says why staged writes cannot be sealed, or is nil.
func (s *Spool) Trouble() error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.trouble
}
