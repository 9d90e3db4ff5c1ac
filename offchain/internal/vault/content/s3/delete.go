package s3

import (
	xml "github.com/minio/xxml"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// maxDeletions is S3's limit for one request.
const maxDeletions = 1000

type deletion struct {
	Key       string
	VersionID string `xml:"VersionId,omitempty"`
}

func (x *exchange) deleteObject() error { return x.delete(deletion{Key: x.key}) }

func (x *exchange) deleteObjects() error {
	var request struct {
		Object []deletion
		Quiet  bool
	}
	if err := xml.Unmarshal(x.document, &request); err != nil || len(request.Object) > maxDeletions {
		return guard.MalformedXML.Errorf("the body is not a list of at most %d keys", maxDeletions)
	}
	if err := x.delete(request.Object...); err != nil {
		return err
	} else if request.Quiet {
		request.Object = nil
	}
	return x.reply.setXML("DeleteResult", struct{ Deleted []deletion }{request.Object})
}

// delete removes all of the keys or none. If a key names a folder, the files in it stay. While a volume
// cannot be read, even a key that seems absent gets a deletion, because it may be in that volume.
func (x *exchange) delete(deletions ...deletion) error {
	unread := len(x.Tree.Unread()) > 0
	// Deletions of what exists always work. The others could fill the disk, so they need room.
	var noRoom error
	if unread {
		var release func()
		if release, noRoom = x.Spool.Reserve(x.ctx, 0); noRoom == nil {
			defer release()
		}
	}
	return x.commit(nil, func(c tree.Change) error {
		for _, d := range deletions {
			if d.Key == "" {
				return guard.MalformedXML.Errorf("a key is empty")
			} else if d.VersionID != "" && d.VersionID != nullVersion {
				return errNoVersions
			}
			current, err := c.Current(x.bucket + "/" + d.Key)
			switch {
			case err != nil:
				return err
			case current.Kind != volume.Deleted:
			case !unread || len(d.Key) > maxKeySize:
				continue
			case noRoom != nil:
				return noRoom
			}
			if err := x.checkWrite(object{current}); err != nil {
				return err
			}
			if err := c.Put(volume.Record{Path: current.Path, Stamp: c.Stamp()}); err != nil {
				return err
			}
		}
		return nil
	})
}
