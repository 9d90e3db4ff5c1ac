package s3

import (
	"maps"
	"net/url"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const sourcePrefix = "X-Amz-Copy-Source-"

// write stages an object if the request's conditions hold. The test and the write are one atomic step.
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

// receive stages the request's body as the content of o, and commits it together with a change that refers to it.
func (x *exchange) receive(o *object, algorithm guard.Algorithm, change func(tree.Change) error) error {
	body, err := x.Open(x.reply, algorithm)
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
	if err := x.commit(blobs, change); err != nil {
		return err
	}
	x.setDigestHeaders(*o)
	return nil
}

func piecesOf(blobs []staging.Blob) (pieces []volume.Piece) {
	for _, blob := range blobs {
		pieces = append(pieces, blob.Piece)
	}
	return pieces
}

// accept stages a change that brings no content, unless the spool is full. Deletions skip this check, so that they always work.
func (x *exchange) accept(change func(tree.Change) error) error {
	release, err := x.Spool.Reserve(x.ctx, 0)
	if err != nil {
		return err
	}
	defer release()
	return x.commit(nil, change)
}

func (x *exchange) putObject() error {
	o, err := x.newObject()
	if err != nil {
		return err
	}
	return x.receive(&o, "", func(c tree.Change) error { return x.write(c, &o) })
}

// sourceName returns the bucket and key that a copy reads. Only this function parses them, so what is authorized is what is read.
func (x *exchange) sourceName() (bucket, key string, err error) {
	escaped, query, _ := strings.Cut(x.Header.Get("X-Amz-Copy-Source"), "?")
	if query != "" && query != "versionId="+nullVersion {
		return "", "", errNoVersions
	}
	path, err := url.PathUnescape(escaped)
	bucket, key, _ = strings.Cut(strings.TrimPrefix(path, "/"), "/")
	if err != nil || bucket == "" || key == "" {
		return "", "", guard.InvalidArgument.Errorf("X-Amz-Copy-Source is not bucket/key, escaped as in an address")
	}
	return bucket, key, nil
}

// copySource returns the object that a copy reads, if it meets the request's conditions.
func (x *exchange) copySource() (object, error) {
	bucket, key, err := x.sourceName()
	if err != nil {
		return object{}, err
	}
	source, err := x.lookup(bucket, key)
	if err != nil {
		return source, err
	}
	return source, source.check(x.Header, sourcePrefix, guard.PreconditionFailed)
}

// copyObject writes a record that shares the source's blobs. It reads the source again inside
// the change, so that no other write can free those blobs in between.
func (x *exchange) copyObject() error {
	source, err := x.copySource()
	if err != nil {
		return err
	}
	o, err := x.newObject()
	if err != nil {
		return err
	}
	directive := x.Header.Get("X-Amz-Metadata-Directive")
	if directive != "" && directive != "COPY" && directive != "REPLACE" {
		return guard.InvalidArgument.Errorf("X-Amz-Metadata-Directive is neither COPY nor REPLACE")
	} else if source.Path == o.Path && directive != "REPLACE" && x.Header.Get("X-Amz-Storage-Class") == "" {
		return guard.InvalidRequest.Errorf("a copy of an object onto itself must replace its metadata")
	}
	algorithm, err := guard.ParseAlgorithm(x.Header.Get(algorithmField))
	if err != nil {
		return err
	}
	err = x.accept(func(c tree.Change) error {
		source.Record, err = c.Current(source.Path)
		switch {
		case err != nil:
			return err
		case !source.exists():
			return errNoKey(source.Path)
		case algorithm != "" && algorithm != source.checksum().Algorithm:
			return guard.NotImplemented.Errorf("a copy keeps the checksum of its source, and cannot get one of %s", algorithm)
		}
		if err := source.check(x.Header, sourcePrefix, guard.PreconditionFailed); err != nil {
			return err
		}
		metadata, tags := source.metadata(), source.tags()
		if strings.EqualFold(x.Header.Get("X-Amz-Tagging-Directive"), "REPLACE") {
			tags = o.tags()
		}
		if directive == "REPLACE" {
			maps.DeleteFunc(metadata, func(name, _ string) bool { return inList(contentHeaders, name) })
			maps.Copy(metadata, o.Metadata)
		}
		delete(metadata, uploadField)
		o = source
		o.Path, o.Metadata, o.HardLink = x.path(), metadata, ""
		if err := o.setTags(tags); err != nil {
			return err
		}
		return x.write(c, &o)
	})
	if err != nil {
		return err
	}
	return x.reply.setXML("CopyObjectResult", struct{ ETag, LastModified string }{o.etag(), xmlTime(o.Record)})
}
