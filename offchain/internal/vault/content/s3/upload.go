package s3

import (
	"cmp"
	"errors"
	"io"
	"regexp"
	"slices"
	"strconv"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const (
	// algorithmField is in the metadata of an upload whose parts all have a checksum.
	algorithmField = "X-Amz-Checksum-Algorithm"
	// A multipart object's checksum is computed either over its whole content, or over the checksums of its parts.
	fullObject, composite = "FULL_OBJECT", "COMPOSITE"
)

var sourceRange = regexp.MustCompile(`^bytes=(\d{1,18})-(\d{1,18})$`)

func (x *exchange) createUpload() error {
	o, err := x.newObject()
	if err != nil {
		return err
	}
	algorithm, err := guard.ParseAlgorithm(x.Header.Get(algorithmField))
	if err != nil {
		return err
	}
	if kind := x.Header.Get(checksumTypeField); algorithm != "" || kind != "" {
		if algorithm == "CRC64NVME" {
			kind = cmp.Or(kind, fullObject)
		}
		if kind = cmp.Or(kind, composite); algorithm == "" || kind != composite && (kind != fullObject || !algorithm.IsCRC()) {
			return guard.InvalidRequest.Errorf("there is no checksum %q of the type %q", algorithm, kind)
		}
		o.Metadata[algorithmField], o.Metadata[checksumTypeField] = string(algorithm), kind
		x.reply.header.Set(algorithmField, string(algorithm))
		x.reply.header.Set(checksumTypeField, kind)
	}
	var id string
	err = x.accept(func(c tree.Change) (err error) {
		o.Stamp, o.Modified = c.Stamp(), x.Tree.Now()
		id, err = c.Begin(o.Record)
		return err
	})
	if err != nil {
		return err
	}
	return x.reply.setXML("InitiateMultipartUploadResult", struct {
		Bucket, Key string
		UploadID    string `xml:"UploadId"`
	}{x.bucket, x.key, id})
}

func (x *exchange) upload() (staging.Upload, error) {
	if x.readOnly() { // Open uploads belong to the present.
		return staging.Upload{}, staging.ErrNoUpload
	}
	return x.Tree.Stage().Upload(x.Query.Get("uploadId"), x.path())
}

func algorithmOf(u staging.Upload) guard.Algorithm {
	return guard.Algorithm(u.Metadata[algorithmField])
}

// newPart returns the part that the request writes, without content, and the change that stages it.
func (x *exchange) newPart() (staging.Upload, *object, func(tree.Change) error, error) {
	number, err := x.partNumber()
	if err != nil {
		return staging.Upload{}, nil, nil, err
	}
	upload, err := x.upload()
	part := &object{volume.Record{Kind: volume.File, Metadata: make(map[string]string)}}
	return upload, part, func(c tree.Change) error {
		if _, err := c.Upload(upload.ID, upload.Path); err != nil {
			return err
		}
		part.Stamp, part.Modified = c.Stamp(), x.Tree.Now()
		return c.PutPart(upload.ID, staging.Part{Number: number, Record: part.Record})
	}, err
}

func (x *exchange) uploadPart() error {
	upload, part, put, err := x.newPart()
	if err != nil {
		return err
	}
	return x.receive(part, algorithmOf(upload), put)
}

func (x *exchange) abortUpload() error {
	return x.commit(nil, func(c tree.Change) error {
		upload, err := c.Upload(x.Query.Get("uploadId"), x.path())
		if err != nil {
			return err
		}
		return c.End(upload.ID)
	})
}

// copyPart shares the source's pieces that lie wholly in the range. Only the bytes before and after them are staged again.
func (x *exchange) copyPart() error {
	err := x.tryCopyPart()
	if errors.Is(err, errSourceSealed) {
		return x.tryCopyPart()
	}
	return err
}

// errSourceSealed means that the source of a copy has new pieces, and its staged blobs may be gone. That happens to an object only once.
var errSourceSealed = errors.New("the source was sealed while it was copied")

func (x *exchange) tryCopyPart() error {
	upload, part, put, err := x.newPart()
	if err != nil {
		return err
	}
	source, offset, length, err := x.partSource()
	if err != nil {
		return err
	}
	slice, err := x.Tree.Slice(x.ctx, source.Record, offset, length)
	if err != nil {
		return err
	}
	head, whole, tail := slice.Head, slice.Pieces, slice.Tail
	release, err := x.Spool.Reserve(x.ctx, head+tail)
	if err != nil {
		return err
	}
	defer release()

	// A range of whole pieces is not read, unless the upload needs a checksum. Its ETag is then
	// the source's MD5 if the range is all of the source, and otherwise a fingerprint.
	switch algorithm := algorithmOf(upload); {
	case algorithm != "" || head+tail > 0:
		digester := guard.NewDigester(algorithm)
		if err := x.read(source, offset, length, digester); err != nil {
			return err
		}
		part.setDigest(digester.Digest())
	case length == source.size() && source.MD5 != nil:
		part.MD5 = source.MD5
	default:
		part.MD5 = fingerprint(whole)
	}
	before, err := x.restage(source, offset, head)
	if err != nil {
		return err
	}
	after, err := x.restage(source, offset+length-tail, tail)
	if err != nil {
		x.Tree.Stage().Discard(before)
		return err
	}
	part.Pieces = append(append(piecesOf(before), whole...), piecesOf(after)...)
	err = x.commit(append(before, after...), func(c tree.Change) error {
		// The blobs of an object that has been replaced may be gone.
		if current, err := c.Current(source.Path); err != nil {
			return err
		} else if current.Stamp != source.Stamp {
			return guard.OperationAborted.Errorf("the source changed while it was copied: try again")
		} else if !slices.Equal(current.Pieces, source.Pieces) {
			return errSourceSealed
		}
		return put(c)
	})
	if err != nil {
		return err
	}
	return x.reply.setXML("CopyPartResult", describePart(0, *part))
}

func (x *exchange) partSource() (source object, offset, length int64, err error) {
	source, err = x.copySource()
	text := x.Header.Get(sourcePrefix + "Range")
	if err != nil || text == "" {
		return source, 0, source.size(), err
	}
	match := sourceRange.FindStringSubmatch(text)
	if match == nil {
		return source, 0, 0, guard.InvalidArgument.Errorf("%sRange is not of the form bytes=first-last", sourcePrefix)
	}
	first, _ := strconv.ParseInt(match[1], 10, 64) // The pattern admits only numbers that fit.
	last, _ := strconv.ParseInt(match[2], 10, 64)
	if first > last || last >= source.size() {
		return source, 0, 0, guard.InvalidRange.Errorf("the source has %d bytes, and not all of this range", source.size())
	}
	return source, first, last - first + 1, nil
}

// restage makes new blobs of a range of an object.
func (x *exchange) restage(source object, offset, length int64) ([]staging.Blob, error) {
	if length == 0 {
		return nil, nil
	}
	in, out := io.Pipe()
	go func() { out.CloseWithError(x.read(source, offset, length, out)) }()
	blobs, err := x.Tree.Stage().Receive(in, length, x.Tree.PieceSize())
	in.CloseWithError(err)
	return blobs, err
}
