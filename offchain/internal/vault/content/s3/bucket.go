package s3

import (
	"bytes"
	"net"
	"regexp"
	"strings"
	"time"

	"github.com/rclone/gofakes3"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// hasBucket reports whether a folder at the top of the vault has a record, or holds any.
func (x *exchange) hasBucket(name string) (bool, error) {
	if _, exists, err := x.Tree.Lookup(name + "/"); exists || err != nil {
		return exists, err
	}
	_, exists, err := x.Tree.Folder(x.ctx, name+"/")
	return exists, err
}

func (x *exchange) requireBucket(name string) error {
	if exists, err := x.hasBucket(name); exists || err != nil {
		return err
	}
	return guard.NoSuchBucket.Errorf("there is no bucket %q", name)
}

func (x *exchange) listBuckets() (buckets []gofakes3.BucketInfo, err error) {
	err = x.Tree.List(x.ctx, "", func(r volume.Record) error {
		if name, isFolder := strings.CutSuffix(r.Path, "/"); isFolder {
			buckets = append(buckets, gofakes3.BucketInfo{Name: name, CreationDate: gofakes3.NewContentTime(modified(r))})
		}
		return nil
	})
	return buckets, err
}

// bucketName is S3's rule. The library's also wants three characters between any two dots.
var bucketName = regexp.MustCompile(`^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$`)

// createBucket checks the name last, since a folder from `vault put` may have any.
func (x *exchange) createBucket() error {
	if exists, err := x.hasBucket(x.bucket); err != nil {
		return err
	} else if exists {
		return guard.BucketAlreadyOwnedByYou.Errorf("the bucket %q exists", x.bucket)
	}
	if !bucketName.MatchString(x.bucket) || strings.Contains(x.bucket, "..") || net.ParseIP(x.bucket) != nil {
		return guard.InvalidBucketName.Errorf("a bucket's name has 3 to 63 of a-z and 0-9, with hyphens or single dots between them, and is no IP address")
	}
	x.reply.header.Set("Location", "/"+x.bucket)
	return x.Tree.Accept(nil, func(c tree.Change) error {
		return replace(c, volume.Record{Path: x.path(), Kind: volume.Folder, Mode: folderMode, Modified: x.Tree.Now()})
	})
}

// deleteBucket takes the empty folders in it along, which no S3 client knows as objects.
// An object that is written meanwhile stays, and so does the bucket that it implies.
func (x *exchange) deleteBucket() error {
	var folders []volume.Record
	err := x.Tree.Walk(x.ctx, volume.Record{Path: x.path(), Kind: volume.Folder}, func(r volume.Record) error {
		if r.Kind != volume.Folder {
			return guard.BucketNotEmpty.Errorf("the bucket still holds objects, such as %q", r.Path[len(x.path()):])
		}
		folders = append(folders, r)
		return nil
	})
	if err != nil {
		return err
	}
	return x.Tree.Accept(nil, func(c tree.Change) error {
		for _, folder := range folders {
			current, err := c.Current(folder.Path)
			if err == nil && current.Kind == volume.Folder {
				err = c.Put(volume.Record{Path: folder.Path, Stamp: c.Stamp()})
			}
			if err != nil {
				return err
			}
		}
		return c.EndAll(x.path())
	})
}

// commonPrefix cuts a key after the first delimiter that follows the prefix, if it has one.
func commonPrefix(key, prefix, delimiter string) (string, bool) {
	at := strings.Index(key[len(prefix):], delimiter)
	if delimiter == "" || at < 0 {
		return key, false
	}
	return key[:len(prefix)+at+len(delimiter)], true
}

// listObjects returns the keys and common prefixes above a marker. Its time does not grow with what lies below a common prefix.
func (x *exchange) listObjects(prefix, delimiter, marker string, limit int) (*gofakes3.ObjectList, error) {
	list, root := gofakes3.NewObjectList(), x.path()
	cursor := x.Tree.Cursor(root + prefix)
	cursor.Seek(root + marker + "\x00")
	for last := ""; ; {
		record, ok, err := cursor.Next(x.ctx)
		if !ok {
			return list, err
		}
		name, common := commonPrefix(record.Path[len(root):], prefix, delimiter)
		if common {
			cursor.Skip(root + name)
		}
		switch o := (object{record}); {
		case name <= marker || !common && !o.exists():
			continue
		case len(list.Contents)+len(list.CommonPrefixes) == limit:
			list.IsTruncated, list.NextMarker = true, last
			return list, nil
		case common:
			list.AddPrefix(name)
		default:
			// To the second, as a HEAD has it.
			date := gofakes3.NewContentTime(modified(record).Truncate(time.Second))
			list.Add(&gofakes3.Content{Key: name, LastModified: date, ETag: o.etag(), Size: o.size(), StorageClass: gofakes3.StorageStandard})
		}
		last = name
	}
}

// listWithCount adds the KeyCount that the library leaves out when it is 0, and that programs read to find an empty prefix.
func (x *exchange) listWithCount() error {
	const end = "</ListBucketResult>"
	err := x.useLibrary()
	if document := &x.reply.document; bytes.HasSuffix(document.Bytes(), []byte(end)) && !bytes.Contains(document.Bytes(), []byte("<KeyCount>")) {
		document.Truncate(document.Len() - len(end))
		document.WriteString("<KeyCount>0</KeyCount>" + end)
	}
	return err
}
