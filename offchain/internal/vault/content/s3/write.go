package s3

import (
	"maps"
	"net/url"
	"strings"

	"github.com/rclone/gofakes3"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const sourcePrefix = "X-Amz-Copy-Source-"

// replace stages a record with a stamp above that of its path's current one.
func replace(c tree.Change, r volume.Record) error {
	if _, err := c.Current(r.Path); err != nil {
		return err
	}
	r.Stamp = c.Stamp()
	return c.Put(r)
}

// write stages an object if the request's conditions hold, which no other write can change meanwhile.
func (x *exchange) write(c tree.Change, o *object) error {
	current, err := c.Current(o.Path)
	if err != nil {
		return err
	}
	if err := x.checkWrite(object{current}); err != nil {
		return err
	}
	o.Stamp, o.Modified, o.Repeated = c.Stamp(), x.Tree.Now(), false
	return c.Put(o.Record)
}

// receive stages the request's content as that of o, together with a change that names it.
func (x *exchange) receive(o *object, algorithm guard.Algorithm, change func(tree.Change) error) error {
	body, err := x.Open(x.wire, algorithm)
	if err != nil {
		return err
	} else if body.Size > maxWriteSize {
		return guard.EntityTooLarge.Errorf("one request can write at most 5 GiB: upload the object in smaller parts")
	}
	release, err := x.Spool.Reserve(x.ctx, body.Size)
	if err != nil {
		return err
	}
	defer release()
	blobs, err := x.Tree.Stage().Receive(body, body.Size, x.Tree.PieceSize())
	if err != nil {
		return err
	}
	o.Pieces = piecesOf(blobs)
	o.setDigest(body.Digest())
	if err := x.Tree.Accept(blobs, change); err != nil {
		return err
	}
	x.acknowledge(*o)
	return nil
}

func piecesOf(blobs []staging.Blob) (pieces []volume.Piece) {
	for _, blob := range blobs {
		pieces = append(pieces, blob.Piece)
	}
	return pieces
}

// accept stages a change that brings no content, unless the spool is full. Deletions do not ask.
func (x *exchange) accept(change func(tree.Change) error) error {
	release, err := x.Spool.Reserve(x.ctx, 0)
	if err != nil {
		return err
	}
	defer release()
	return x.Tree.Accept(nil, change)
}

func (x *exchange) putObject() error {
	o, err := x.newObject()
	if err != nil {
		return err
	}
	return x.receive(&o, "", func(c tree.Change) error { return x.write(c, &o) })
}

func (x *exchange) copySource() (bucket, key string, err error) {
	escaped, query, _ := strings.Cut(x.Header.Get("X-Amz-Copy-Source"), "?")
	if query != "" && query != "versionId=null" {
		return "", "", guard.NotImplemented.Errorf("a vault keeps no versions")
	}
	path, err := url.PathUnescape(escaped)
	if bucket, key, _ = strings.Cut(strings.TrimPrefix(path, "/"), "/"); err != nil || bucket == "" || key == "" {
		return "", "", guard.InvalidArgument.Errorf("X-Amz-Copy-Source is not bucket/key, escaped as in an address")
	}
	return bucket, key, nil
}

// copyObject names the source's blobs again. It reads the source in the same change, so they are in use throughout.
func (x *exchange) copyObject(bucket, key string) (result gofakes3.CopyObjectResult, err error) {
	o, err := x.newObject()
	if err != nil {
		return result, err
	}
	algorithm, err := guard.ParseAlgorithm(x.Header.Get("X-Amz-Checksum-Algorithm"))
	if err != nil {
		return result, err
	}
	err = x.accept(func(c tree.Change) error {
		record, err := c.Current(bucket + "/" + key)
		source := object{record}
		switch {
		case err != nil:
			return err
		case !source.exists():
			return errNoKey(key)
		case algorithm != "" && algorithm != source.checksum().Algorithm:
			return guard.NotImplemented.Errorf("a copy keeps the checksum of its source, and cannot get one of %s", algorithm)
		}
		if err := source.check(x.Header, sourcePrefix, guard.PreconditionFailed); err != nil {
			return err
		}
		metadata := source.metadata()
		if x.Header.Get("X-Amz-Metadata-Directive") == "REPLACE" {
			maps.DeleteFunc(metadata, func(name, _ string) bool { return listed(contentHeaders, name) })
			maps.Copy(metadata, o.Metadata)
		}
		delete(metadata, uploadField)
		o = source
		o.Path, o.Metadata = x.path(), metadata
		return x.write(c, &o)
	})
	return gofakes3.CopyObjectResult{ETag: o.etag(), LastModified: gofakes3.NewContentTime(modified(o.Record))}, err
}

// deleteObjects deletes all or none. A key may also name the record of a folder, whose files stay.
// One that does not show may be in a volume that cannot be read now, and must not come back with it.
func (x *exchange) deleteObjects(keys ...string) error {
	unread := len(x.Tree.Unread()) > 0
	return x.Tree.Accept(nil, func(c tree.Change) error {
		for _, key := range keys {
			if key == "" {
				return guard.MalformedXML.Errorf("a key is empty")
			}
			current, err := c.Current(x.bucket + "/" + key)
			if err == nil && (current.Kind != volume.Deleted || unread && len(key) <= maxKeySize) {
				if err = x.checkWrite(object{current}); err == nil {
					err = c.Put(volume.Record{Path: current.Path, Stamp: c.Stamp()})
				}
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}
