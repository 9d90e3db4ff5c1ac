package s3

import (
	"cmp"
	"crypto/md5"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const (
	// These limits are S3's.
	maxKeySize, maxUserMetadataSize = 1024, 2 << 10
	maxWriteSize, maxParts          = 5 << 30, 10_000

	fileMode, folderMode = 0o644, 0o755
	storageClass         = "STANDARD"
	// nullVersion is the version of every object in a bucket without versioning.
	nullVersion = "null"

	// A record's metadata hold headers under their canonical names. An object that was uploaded in parts also has its ETag and its upload's id there.
	etagField, uploadField = "Etag", "Upload"

	userPrefix        = "X-Amz-Meta-"
	contentHeaders    = "Cache-Control Content-Disposition Content-Encoding Content-Language Content-Type Expires " + userPrefix + "*"
	checksumTypeField = "X-Amz-Checksum-Type"
)

var errNoVersions = guard.NotImplemented.Errorf(`over S3, an object's only version is %q`, nullVersion)

// object is a record as S3 shows it. A file is an object, and so is a link, whose content is its target.
type object struct{ volume.Record }

func (o object) exists() bool { return o.Kind == volume.File || o.Kind == volume.Link }

func (o object) size() int64 { return o.Size() + int64(len(o.Target)) }

// etag returns the ETag in quotes. A dash in it tells clients that it is not the content's MD5.
func (o object) etag() string {
	switch {
	case o.Kind == volume.Link:
		return fmt.Sprintf(`"%x"`, md5.Sum([]byte(o.Target)))
	case o.Metadata[etagField] != "":
		return `"` + o.Metadata[etagField] + `"`
	case o.MD5 != nil:
		return `"` + hex.EncodeToString(o.MD5) + `"`
	}
	return fmt.Sprintf(`"%x-1"`, fingerprint(o.Pieces))
}

// fingerprint stands in for the MD5 of content that was not read.
func fingerprint(pieces []volume.Piece) []byte {
	sum := md5.New()
	for _, piece := range pieces {
		if sum.Write(piece.Blob.SHA256[:]); piece.IsHole() {
			sum.Write(binary.BigEndian.AppendUint64(nil, uint64(piece.Size)))
		}
	}
	return sum.Sum(nil)
}

// metadata returns a copy of the record's metadata, with defaults for a file from `vault put`, which has none.
func (o object) metadata() map[string]string {
	metadata := map[string]string{"Content-Type": "application/octet-stream"}
	if o.Kind == volume.Link {
		metadata["Content-Type"] = "inode/symlink"
	}
	if o.Metadata == nil && o.Modified.Unix() >= 0 { // This is where rclone looks for a file's exact time.
		metadata[userPrefix+"Mtime"] = fmt.Sprintf("%d.%09d", o.Modified.Unix(), o.Modified.Nanosecond())
	}
	maps.Copy(metadata, o.Metadata)
	return metadata
}

func (o object) checksum() guard.Checksum {
	for name, value := range o.Metadata {
		if guard.IsChecksumHeader(name) {
			return guard.Checksum{Algorithm: guard.Algorithm(strings.ToUpper(name[strings.LastIndexByte(name, '-')+1:])), Value: value}
		}
	}
	return guard.Checksum{}
}

func (o object) checksumType() string { return cmp.Or(o.Metadata[checksumTypeField], fullObject) }

func (o *object) setDigest(d guard.Digest) {
	if o.MD5 = d.MD5; d.Checksum.Algorithm != "" {
		o.Metadata[d.Checksum.Algorithm.Header()] = d.Checksum.Value
	}
}

// newObject returns the object that the request writes, with its metadata and without content.
func (x *exchange) newObject() (object, error) {
	o := object{volume.Record{Path: x.path(), Kind: volume.File, Mode: fileMode, Metadata: map[string]string{"Content-Type": "application/octet-stream"}}}
	if len(x.key) > maxKeySize {
		return o, guard.KeyTooLong.Errorf("the key has %d bytes, and the most is %d", len(x.key), maxKeySize)
	}
	if strings.HasSuffix(x.key, "/") {
		o.Mode = folderMode
	}
	size := 0
	for name := range x.Header {
		value := x.Header.Get(name)
		if name == "Content-Encoding" { // aws-chunked describes the request, not the object.
			codings := slices.DeleteFunc(strings.Split(value, ","), func(coding string) bool { return strings.TrimSpace(coding) == "aws-chunked" })
			value = strings.TrimSpace(strings.Join(codings, ","))
		}
		if field, isUsers := strings.CutPrefix(name, userPrefix); isUsers {
			o.Metadata[name], size = value, size+len(field)+len(value)
		} else if value != "" && inList(contentHeaders, name) {
			o.Metadata[name] = value
		}
	}
	if size > maxUserMetadataSize {
		return o, guard.MetadataTooLarge.Errorf("the metadata have %d bytes, and the most is %d", size, maxUserMetadataSize)
	}
	tags, err := parseTags(x.Header.Get(tagsField))
	if err != nil {
		return o, err
	}
	return o, o.setTags(tags)
}

// lookup returns the object at a key, or else NoSuchBucket or NoSuchKey.
func (x *exchange) lookup(bucket, key string) (object, error) {
	record, _, err := x.Tree.Lookup(bucket + "/" + key)
	if err == nil && !(object{record}).exists() {
		if err = x.requireBucket(bucket); err == nil {
			err = errNoKey(key)
		}
	}
	return object{record}, err
}

func errNoKey(key string) error { return guard.NoSuchKey.Errorf("there is no object %q", key) }

// setDigestHeaders gives the client the ETag and the checksum, with which it checks its write.
func (x *exchange) setDigestHeaders(o object) {
	x.reply.header.Set("ETag", o.etag())
	if c := o.checksum(); c.Algorithm != "" {
		x.reply.header.Set(c.Algorithm.Header(), c.Value)
	}
}
