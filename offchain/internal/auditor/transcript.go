package auditor

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	transcriptVersion = "1"
	// lockTimeout bounds the wait for another process to finish with the file.
	lockTimeout = 10 * time.Second
	// readBatch is how many entries are read while the file is held.
	readBatch = 500
)

var metaBucket, versionKey = []byte("meta"), []byte("version")

// Transcript is the signed queries and proofs that an auditor has kept, in a
// bbolt file. The file is open only for the length of one batch, so that it can
// be read while the daemon runs.
//
// Bucket "meta" holds "version" = "1". Bucket "rounds/<chain id>" maps an
// entry's key to its bytes, as entry.go lays them out.
type Transcript struct {
	path    string
	chainID string
}

// OpenTranscript names the transcript of a home. It touches no file.
func OpenTranscript(home, chainID string) Transcript {
	return Transcript{path: filepath.Join(home, "auditor", "transcript.db"), chainID: chainID}
}

func (t Transcript) create() error {
	if err := os.MkdirAll(filepath.Dir(t.path), 0o700); err != nil {
		return err
	}
	if err := t.update(func(*bbolt.Bucket) error { return nil }); err != nil {
		return fmt.Errorf("%w (if the file is damaged, move it away: audits go on without it)", err)
	}
	return nil
}

func (t Transcript) bucket() []byte { return []byte("rounds/" + t.chainID) }

func (t Transcript) open(readOnly bool, use func(*bbolt.DB) error) (err error) {
	// bbolt panics on a damaged page, and the transcript must not take the audits down.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("it is damaged: %v", cause)
		}
		if err != nil {
			err = fmt.Errorf("transcript %s: %w", t.path, err)
		}
	}()
	db, err := bbolt.Open(t.path, 0o600, &bbolt.Options{ReadOnly: readOnly, Timeout: lockTimeout})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	return use(db)
}

func checkVersion(meta *bbolt.Bucket) error {
	if version := meta.Get(versionKey); string(version) != transcriptVersion {
		return fmt.Errorf("it has version %.8q, and this program reads version %s", version, transcriptVersion)
	}
	return nil
}

func (t Transcript) update(change func(rounds *bbolt.Bucket) error) error {
	return t.open(false, func(db *bbolt.DB) error {
		return db.Update(func(tx *bbolt.Tx) error {
			meta, err := tx.CreateBucket(metaBucket)
			if err == nil {
				err = meta.Put(versionKey, []byte(transcriptVersion))
			} else if errors.Is(err, bolterrors.ErrBucketExists) {
				err = checkVersion(tx.Bucket(metaBucket))
			}
			if err != nil {
				return err
			}
			rounds, err := tx.CreateBucketIfNotExists(t.bucket())
			if err != nil {
				return err
			}
			return change(rounds)
		})
	})
}

// view does not call read if the file holds nothing of this chain.
func (t Transcript) view(read func(rounds *bbolt.Cursor) error) error {
	return t.open(true, func(db *bbolt.DB) error {
		return db.View(func(tx *bbolt.Tx) error {
			if meta := tx.Bucket(metaBucket); meta != nil {
				if err := checkVersion(meta); err != nil {
					return err
				}
			}
			if rounds := tx.Bucket(t.bucket()); rounds != nil {
				return read(rounds.Cursor())
			}
			return nil
		})
	})
}

// passed lists, for each deal, the rounds of its running period that have a valid proof.
func (t Transcript) passed(deals []types.Deal) (map[uint64][]uint32, error) {
	rounds := make(map[uint64][]uint32)
	return rounds, t.view(func(cursor *bbolt.Cursor) error {
		for _, deal := range deals {
			prefix := binary.BigEndian.AppendUint32(dealPrefix(deal.ID), deal.Period)
			for key, _ := cursor.Seek(prefix); bytes.HasPrefix(key, prefix); key, _ = cursor.Next() {
				if rest := key[len(prefix):]; len(rest) == 5 && rest[4] == validMark {
					rounds[deal.ID] = append(rounds[deal.ID], binary.BigEndian.Uint32(rest))
				}
			}
		}
		return nil
	})
}

// each visits a deal's entries by period and round. It does not hold the file during a visit.
func (t Transcript) each(dealID uint64, visit func(Entry) error) error {
	prefix := dealPrefix(dealID)
	for from := prefix; ; {
		var batch []Entry
		if err := t.view(func(cursor *bbolt.Cursor) error {
			for key, value := cursor.Seek(from); bytes.HasPrefix(key, prefix) && len(batch) < readBatch; key, value = cursor.Next() {
				entry, err := decodeEntry(value)
				if err != nil {
					return fmt.Errorf("entry %x: %w", key, err)
				}
				batch, from = append(batch, entry), append(bytes.Clone(key), 0)
			}
			return nil
		}); err != nil || len(batch) == 0 {
			return err
		}
		for _, entry := range batch {
			if err := visit(entry); err != nil {
				return err
			}
		}
	}
}

// deals lists the deals that have entries.
func (t Transcript) deals() (ids []uint64, err error) {
	err = t.view(func(cursor *bbolt.Cursor) error {
		for key, _ := cursor.First(); len(key) >= 8; key, _ = cursor.Seek(append(bytes.Clone(key[:8]), bytes.Repeat([]byte{0xff}, 10)...)) {
			ids = append(ids, binary.BigEndian.Uint64(key))
		}
		return nil
	})
	return ids, err
}

// remove deletes a deal's entries.
func (t Transcript) remove(dealID uint64) error {
	return t.update(func(rounds *bbolt.Bucket) error {
		prefix, cursor := dealPrefix(dealID), rounds.Cursor()
		for key, _ := cursor.Seek(prefix); bytes.HasPrefix(key, prefix); key, _ = cursor.Seek(bytes.Clone(key)) {
			if err := cursor.Delete(); err != nil {
				return err
			}
		}
		return nil
	})
}
