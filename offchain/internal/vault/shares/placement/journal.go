package placement

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/por"
)

const (
	journalVersion = 1
	// journalLife is far longer than a server keeps an unfinished upload.
	journalLife = 7 * 24 * time.Hour
)

// upload is a share on its way to a server.
type upload struct {
	Server, Auditor string
	// File is only ever used for the content with this hash.
	File   por.FileID
	SHA256 erasure.Hash
}

// journal is a folder with a file for each unfinished upload: the version, the
// file id, the hash, and the two accounts with a space between them. A record that
// is lost or torn costs an upload and nothing else, so none is synced.
type journal string

func (c *Client) journal() journal { return journal(filepath.Join(c.config.Dir, "uploads")) }

func (j journal) path(volume VolumeID, share int) string {
	return filepath.Join(string(j), fmt.Sprintf("%s-%d", volume, share))
}

func (j journal) save(volume VolumeID, share int, u upload) error {
	if err := os.MkdirAll(string(j), 0o700); err != nil {
		return err
	}
	record := slices.Concat([]byte{journalVersion}, u.File[:], u.SHA256[:], []byte(u.Server+" "+u.Auditor))
	return os.WriteFile(j.path(volume, share), record, 0o600)
}

func (j journal) load(volume VolumeID, share int) (u upload, found bool) {
	const hashAt, accountsAt = 1 + len(u.File), 1 + len(u.File) + len(u.SHA256)
	record, err := os.ReadFile(j.path(volume, share))
	if err != nil || len(record) < accountsAt || record[0] != journalVersion {
		return u, false
	}
	u.File, u.SHA256 = por.FileID(record[1:]), erasure.Hash(record[hashAt:])
	u.Server, u.Auditor, _ = strings.Cut(string(record[accountsAt:]), " ")
	return u, u.Server != "" && u.Auditor != ""
}

func (j journal) remove(volume VolumeID, share int) error { return os.RemoveAll(j.path(volume, share)) }

// Tidy deletes the records of uploads that were given up long ago.
func (c *Client) Tidy() error {
	entries, err := os.ReadDir(string(c.journal()))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, entry := range entries {
		if info, gone := entry.Info(); gone == nil && time.Since(info.ModTime()) > journalLife {
			err = errors.Join(err, os.RemoveAll(filepath.Join(string(c.journal()), entry.Name())))
		}
	}
	return err
}
