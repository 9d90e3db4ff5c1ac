package single

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/transfer"
	"github.com/cumulusnet/cumulus/por"
)

const journalVersion = 1

// upload is a share on its way to a server.
type upload struct {
	Server string
	// Auditor, File and SHA256 are zero until the upload has begun. File is only ever used for content with that hash.
	Auditor string
	File    por.FileID
	SHA256  erasure.Hash
}

// resumed reports whether the upload comes from the journal.
func (u upload) resumed() bool { return u.Auditor != "" }

// journal is a folder with a record of each unfinished upload. A record is the version,
// the file id, the hash, and the server and the auditor with a space between them.
//
// A record only saves sending some bytes again, so the journal is never synced and its errors are
// ignored. Nor does it need a checksum. A damaged id names a file that no server has. With a
// damaged hash, or the record of another share, the hash does not match and a new id is drawn.
type journal string

func (s *Format) journal() journal { return journal(filepath.Join(s.client.Dir(), "uploads")) }

func (j journal) path(volume placement.VolumeID, share int) string {
	return filepath.Join(string(j), fmt.Sprintf("%s-%d", volume, share))
}

func (j journal) save(volume placement.VolumeID, share int, u upload) {
	record := slices.Concat([]byte{journalVersion}, u.File[:], u.SHA256[:], []byte(u.Server+" "+u.Auditor))
	_ = os.MkdirAll(string(j), 0o700)
	_ = os.WriteFile(j.path(volume, share), record, 0o600)
}

func (j journal) load(volume placement.VolumeID, share int) (u upload, found bool) {
	const hashAt, accountsAt = 1 + len(u.File), 1 + len(u.File) + len(u.SHA256)
	record, err := os.ReadFile(j.path(volume, share))
	if err != nil || len(record) < accountsAt || record[0] != journalVersion {
		return u, false
	}
	u.File, u.SHA256 = por.FileID(record[1:]), erasure.Hash(record[hashAt:])
	u.Server, u.Auditor, _ = strings.Cut(string(record[accountsAt:]), " ")
	// Damage that zeroes the id could give several records the same one.
	return u, u.File != por.FileID{} && u.Server != "" && u.Auditor != ""
}

func (j journal) remove(volume placement.VolumeID, share int) {
	_ = os.RemoveAll(j.path(volume, share))
}

// prune deletes the records of uploads that were given up.
func (j journal) prune() { transfer.PruneJournal(string(j)) }
