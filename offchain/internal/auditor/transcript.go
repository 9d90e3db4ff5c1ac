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
	// A file has plainVersion until it holds a list of members, so that the programs
	// that know no sets can read it until then.
	plainVersion, setsVersion = "1", "2"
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
// Bucket "meta" holds "version". Bucket "rounds/<chain id>" maps an entry's key to
// its bytes and, in version 2, the key of a set's period to the members that it
// samples. entry.go lays out all of these.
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
	if version := meta.Get(versionKey); string(version) != plainVersion && string(version) != setsVersion {
		return fmt.Errorf("it has version %.8q, and this program reads versions %s and %s", version, plainVersion, setsVersion)
	}
	return nil
}

func (t Transcript) update(change func(rounds *bbolt.Bucket) error) error {
	return t.open(false, func(db *bbolt.DB) error {
		return db.Update(func(tx *bbolt.Tx) error {
			meta, err := tx.CreateBucket(metaBucket)
			if err == nil {
				err = meta.Put(versionKey, []byte(plainVersion))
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

// put writes an entry, and the members of its period unless the file has them. One
// transaction writes both, so a crash leaves no entry that cannot be checked.
func put(rounds *bbolt.Bucket, entry Entry, valid bool) error {
	round := entry.Query.Round
	if key := periodKey(round.DealID, round.Period); len(entry.Sampled) > 0 && rounds.Get(key) == nil {
		if err := errors.Join(rounds.Tx().Bucket(metaBucket).Put(versionKey, []byte(setsVersion)), rounds.Put(key, encodeMembers(entry.Sampled))); err != nil {
			return err
		}
	}
	value, err := entry.encode()
	return errors.Join(err, rounds.Put(entry.key(valid), value))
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
			prefix := periodKey(deal.ID, deal.Period)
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
	for from := dealPrefix(dealID); ; {
		var batch []Entry
		if err := t.view(func(cursor *bbolt.Cursor) (err error) {
			batch, from, err = readEntries(cursor, dealID, from)
			return err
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

// readEntries returns one batch of a deal's entries from a key on, and the key of the next batch.
func readEntries(cursor *bbolt.Cursor, dealID uint64, from []byte) (batch []Entry, next []byte, _ error) {
	var sampled types.MemberList
	prefix := dealPrefix(dealID)
	for key, value := cursor.Seek(from); bytes.HasPrefix(key, prefix) && len(batch) < readBatch; key, value = cursor.Next() {
		if len(key) == periodKeySize {
			continue
		}
		entry, err := decodeEntry(value)
		if period := entry.Query.Round.Period; err == nil && (len(batch) == 0 || batch[len(batch)-1].Query.Round.Period != period) {
			sampled, err = decodeMembers(cursor.Bucket().Get(periodKey(dealID, period)))
		}
		if err != nil {
			return nil, nil, fmt.Errorf("entry %x: %w", key, err)
		}
		entry.Sampled = sampled
		batch, next = append(batch, entry), append(bytes.Clone(key), 0)
	}
	return batch, next, nil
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
