package s3

import (
	"net"
	"regexp"
	"slices"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const maxBuckets = 10_000

// hasBucket reports whether the vault has this top-level folder. A folder without a record of its own exists while anything is in it.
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

func (x *exchange) listBuckets() error {
	after, err := x.continuation("")
	if err != nil {
		return err
	}
	type bucket struct{ Name, CreationDate string }
	result := struct {
		Owner                     user
		Buckets                   []bucket `xml:"Buckets>Bucket"`
		Prefix, ContinuationToken string   `xml:",omitempty"`
	}{Owner: vaultOwner, Prefix: x.Query.Get("prefix")}
	err = x.Tree.List(x.ctx, "", func(r volume.Record) error {
		if name, isFolder := strings.CutSuffix(r.Path, "/"); isFolder && x.signer.Covers(name) && name > after && strings.HasPrefix(name, result.Prefix) {
			result.Buckets = append(result.Buckets, bucket{name, xmlTime(r)})
		}
		return nil
	})
	if err != nil {
		return err
	}
	slices.SortFunc(result.Buckets, func(a, b bucket) int { return strings.Compare(a.Name, b.Name) })
	if limit := min(max(x.number("max-buckets", maxBuckets), 1), maxBuckets); len(result.Buckets) > limit {
		result.Buckets, result.ContinuationToken = result.Buckets[:limit], tokenAfter(result.Buckets[limit-1].Name)
	}
	return x.reply.setXML("ListAllMyBucketsResult", result)
}

// bucketName is S3's rule.
var bucketName = regexp.MustCompile(`^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$`)

// createBucket looks for the bucket before it checks the name, since `vault put` can make a folder with any name.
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
	return x.accept(func(c tree.Change) error {
		if _, err := c.Current(x.path()); err != nil { // This lifts the next stamp above that of an earlier deletion.
			return err
		}
		return c.Put(volume.Record{Path: x.path(), Stamp: c.Stamp(), Kind: volume.Folder, Mode: folderMode, Modified: x.Tree.Now()})
	})
}

// deleteBucket also deletes the empty folders in the bucket, because S3 clients do not see them as objects.
// If an object is written at the same time, it stays, and so does the bucket.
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
	return x.commit(nil, func(c tree.Change) error {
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
