package cache

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
)

// maxPassed is how many unwanted rows in a row are read before a new query skips the rest.
const maxPassed = 16

// firstKey is the key of a row without content that starts each table. Every other key is higher.
var firstKey = []byte{0}

// table is an ordered map in which damage cannot go unnoticed. The MAC of each row
// covers its key, its value and the next row's key. A read starts at the row before
// the ones that it wants, so it also notices a row that is missing or out of place.
type table struct {
	name                         string
	mac                          database.MAC
	read, insert, relink, remove *sql.Stmt
}

type row struct{ key, value []byte }

// linkedRow is a row with the MAC that ties it to the next.
type linkedRow struct {
	row
	mac []byte
}

func createTable(tx *sql.Tx, name string, mac database.MAC) error {
	if _, err := tx.Exec("CREATE TABLE " + name + " (key BLOB PRIMARY KEY, mac BLOB, value BLOB) WITHOUT ROWID"); err != nil {
		return err
	}
	_, err := tx.Exec("INSERT INTO "+name+" VALUES (?, ?, NULL)", firstKey, mac.Sum([]byte(name), firstKey, nil, nil))
	return err
}

func openTable(ctx context.Context, db *database.DB, name string, mac database.MAC) (*table, error) {
	t := &table{name: name, mac: mac}
	return t, prepare(ctx, db, map[**sql.Stmt]string{
		&t.read:   fmt.Sprintf("SELECT key, mac, value FROM %s WHERE key >= (SELECT max(key) FROM %[1]s WHERE key < ?) ORDER BY key", name),
		&t.insert: "INSERT INTO " + name + " VALUES (?, ?, ?)",
		&t.relink: "UPDATE " + name + " SET mac = ? WHERE key = ?",
		&t.remove: "DELETE FROM " + name + " WHERE key BETWEEN ? AND ?",
	})
}

func prepare(ctx context.Context, db *database.DB, queries map[**sql.Stmt]string) (err error) {
	for statement, query := range queries {
		if *statement, err = db.PrepareContext(ctx, query); err != nil {
			return database.Classify(err)
		}
	}
	return nil
}

// in returns the table as a transaction sees it.
func (t table) in(tx *sql.Tx) *table {
	t.read, t.insert, t.relink, t.remove = tx.Stmt(t.read), tx.Stmt(t.insert), tx.Stmt(t.relink), tx.Stmt(t.remove)
	return &t
}

func (t *table) sum(r row, next []byte) []byte {
	return t.mac.Sum([]byte(t.name), r.key, r.value, next)
}

func (t *table) errDamaged() error {
	return fmt.Errorf("%w: a row of the table %s is wrong or missing", database.ErrDamaged, t.name)
}

// scan visits the last row whose key is below from, and then all later rows, until
// visit returns false. next is the key that follows the row, or nil at the end.
func (t *table) scan(ctx context.Context, from []byte, visit func(r row, next []byte) (bool, error)) error {
	var held row
	var heldMAC []byte
	more, isFirst := true, true
	pass := func(next []byte) (err error) {
		skipsNothing := !isFirst || bytes.Compare(held.key, from) < 0 && (next == nil || bytes.Compare(next, from) >= 0)
		if isFirst = false; !skipsNothing || !t.mac.Valid(heldMAC, []byte(t.name), held.key, held.value, next) {
			return t.errDamaged()
		}
		more, err = visit(held, next)
		return err
	}
	rows, err := t.read.QueryContext(ctx, from)
	err = database.Each(rows, err, func(result *sql.Rows) (bool, error) {
		var r row
		var mac []byte
		err := database.Scan(result, &r.key, &mac, &r.value)
		switch {
		case err != nil:
		case len(r.key) == 0:
			err = t.errDamaged()
		case held.key != nil:
			err = pass(r.key)
		}
		held, heldMAC = r, mac
		return more, err
	})
	if err != nil || !more {
		return err
	}
	return pass(nil)
}

// each visits the rows from a key on, until visit returns false.
func (t *table) each(ctx context.Context, from []byte, visit func(r row, next []byte) (bool, error)) error {
	return t.scan(ctx, from, func(r row, next []byte) (bool, error) {
		if bytes.Compare(r.key, from) < 0 {
			return true, nil
		}
		return visit(r, next)
	})
}

// first returns the first row whose key has a prefix, or the zero row.
func (t *table) first(prefix []byte) (found row, err error) {
	err = t.scan(context.Background(), prefix, func(r row, next []byte) (bool, error) {
		if bytes.HasPrefix(r.key, prefix) {
			found = r
			return false, nil
		}
		return bytes.HasPrefix(next, prefix), nil
	})
	return found, err
}

// gaps visits, for each of some sorted keys, the last row below that key and the key that follows
// the row. Keys that lie close together share one query, which is many times faster than one each.
func (t *table) gaps(ctx context.Context, keys [][]byte, visit func(i int, before row, next []byte)) error {
	for i := 0; i < len(keys); {
		passed := 0
		err := t.scan(ctx, keys[i], func(r row, next []byte) (bool, error) {
			for passed++; i < len(keys) && (next == nil || bytes.Compare(keys[i], next) <= 0); i, passed = i+1, 0 {
				visit(i, r, next)
			}
			return i < len(keys) && passed < maxPassed, nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// add inserts rows that are sorted by their keys, all of which are new. The transaction watches the context.
func (t *table) add(rows []row) error {
	// Nothing is written during a query, so the rows are taken a part at a time.
	for part := range slices.Chunk(rows, 1024) {
		keys := make([][]byte, len(part))
		for i, r := range part {
			keys[i] = r.key
		}
		var inserts, relinks []linkedRow
		err := t.gaps(context.Background(), keys, func(i int, before row, next []byte) {
			if len(relinks) == 0 || !bytes.Equal(before.key, relinks[len(relinks)-1].key) {
				relinks = append(relinks, linkedRow{before, t.sum(before, keys[i])})
			}
			if i+1 < len(keys) && (next == nil || bytes.Compare(keys[i+1], next) < 0) {
				next = keys[i+1]
			}
			inserts = append(inserts, linkedRow{part[i], t.sum(part[i], next)})
		})
		if err != nil {
			return err
		}
		if err := errors.Join(
			execEach(t.relink, relinks, func(r linkedRow) []any { return []any{r.mac, r.key} }),
			execEach(t.insert, inserts, func(r linkedRow) []any { return []any{r.key, r.mac, r.value} }),
		); err != nil {
			return err
		}
	}
	return nil
}

// execEach runs a statement for each row, and stops at the first error.
func execEach[Row any](statement *sql.Stmt, rows []Row, args func(Row) []any) (err error) {
	for i := 0; i < len(rows) && err == nil; i++ {
		_, err = statement.Exec(args(rows[i])...)
	}
	return err
}

// delete removes rows that are sorted by their keys, all of which exist.
func (t *table) delete(rows []row) error {
	for len(rows) > 0 {
		var before row
		var after []byte
		count := -1
		err := t.scan(context.Background(), rows[0].key, func(r row, next []byte) (bool, error) {
			if count++; count == 0 {
				before = r
			}
			after = next
			return count < len(rows) && bytes.Equal(next, rows[count].key), nil
		})
		if err != nil {
			return err
		} else if count == 0 {
			return t.errDamaged()
		}
		_, removeErr := t.remove.Exec(rows[0].key, rows[count-1].key)
		_, relinkErr := t.relink.Exec(t.sum(before, after), before.key)
		if err := errors.Join(removeErr, relinkErr); err != nil {
			return err
		}
		rows = rows[count:]
	}
	return nil
}
