package database

import (
	"database/sql"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"
)

func TestManyMayMakeAFileAtOnce(t *testing.T) {
	format := Format{Version: 1, Create: func(tx *sql.Tx) error {
		_, err := tx.Exec("CREATE TABLE t (n INTEGER)")
		return err
	}}
	for range 40 {
		path := filepath.Join(t.TempDir(), "file.db")
		var group errgroup.Group
		for range 4 {
			group.Go(func() error {
				var db *DB
				err := WithLock(path, func() (err error) {
					db, err = format.OpenLocked(t.Context(), path)
					return err
				})
				if err != nil {
					return err
				}
				return db.Close()
			})
		}
		require.NoError(t, group.Wait())
	}
}
