package s3

import (
	"cmp"
	"crypto/md5"
	"encoding/hex"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"

	xml "github.com/minio/xxml"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const (
	// minPartSize is S3's, for all parts but the last.
	minPartSize = 5 << 20
	// maxPieces keeps a record small enough for a volume's index. It allows for the largest file, with two short pieces in every part.
	maxPieces = tree.MaxFileSize/volume.MaxBlobSize + 2*maxParts
)

// checksumElement is an element such as <ChecksumCRC32>.
type checksumElement struct {
	XMLName xml.Name
	Value   string `xml:",chardata"`
}

func checksumElements(c guard.Checksum) []checksumElement {
	if c.Algorithm == "" {
		return nil
	}
	return []checksumElement{{xml.Name{Local: "Checksum" + string(c.Algorithm)}, c.Value}}
}

type partMessage struct {
	PartNumber   int    `xml:",omitempty"`
	LastModified string `xml:",omitempty"`
	ETag         string
	Size         int64
	Checksums    []checksumElement `xml:",any"`
}

func describePart(number int, part object) partMessage {
	return partMessage{number, xmlTime(part.Record), part.etag(), part.size(), checksumElements(part.checksum())}
}

func (x *exchange) completeUpload() error {
	var request struct{ Part []partMessage }
	if err := xml.Unmarshal(x.document, &request); err != nil || len(request.Part) == 0 {
		return guard.MalformedXML.Errorf("the body does not list the upload's parts")
	}
	var o object
	etag := joinETags(request.Part)
	// It only turns parts into a record, so it needs no room.
	err := x.commit(nil, func(c tree.Change) error {
		id := x.Query.Get("uploadId")
		upload, err := c.Upload(id, x.path())
		if errors.Is(err, staging.ErrNoUpload) { // A client that missed the answer asks again.
			if o.Record, err = c.Current(x.path()); err == nil && (id == "" || o.Metadata[uploadField] != id || o.Metadata[etagField] != etag) {
				err = staging.ErrNoUpload
			}
			return err
		} else if err != nil {
			return err
		}
		staged, err := c.Parts(id)
		if err != nil {
			return err
		}
		parts, err := pickParts(request.Part, staged)
		if err != nil {
			return err
		}
		if o, err = x.assemble(upload, parts, etag); err != nil {
			return err
		}
		o.setParts(parts)
		if err := x.write(c, &o); err != nil {
			return err
		}
		return c.End(id)
	})
	if err != nil {
		return err
	}
	location := url.URL{Scheme: "http", Host: x.raw.Host, Path: x.raw.URL.Path}
	if x.raw.TLS != nil {
		location.Scheme = "https"
	}
	return x.reply.setXML("CompleteMultipartUploadResult", struct {
		Location, Bucket, Key, ETag string
		ChecksumType                string `xml:",omitempty"`
		Checksums                   []checksumElement
	}{location.String(), x.bucket, x.key, o.etag(), o.Metadata[checksumTypeField], checksumElements(o.checksum())})
}

// joinETags returns the ETag of the object that some parts make.
func joinETags(parts []partMessage) string {
	sum := md5.New()
	for _, part := range parts {
		raw, _ := hex.DecodeString(strings.Trim(part.ETag, `"`)) // pickParts refuses an ETag that is not hexadecimal.
		sum.Write(raw)
	}
	return fmt.Sprintf("%x-%d", sum.Sum(nil), len(parts))
}

// pickParts returns the staged parts that the client lists, after checking their order, ETags, checksums and sizes.
func pickParts(listed []partMessage, staged []staging.Part) (parts []object, err error) {
	for i := 1; i < len(listed); i++ {
		if listed[i].PartNumber <= listed[i-1].PartNumber {
			return nil, guard.InvalidPartOrder.Errorf("part %d is listed after part %d", listed[i].PartNumber, listed[i-1].PartNumber)
		}
	}
	for _, want := range listed {
		at, found := slices.BinarySearchFunc(staged, want.PartNumber, func(p staging.Part, number int) int { return cmp.Compare(p.Number, number) })
		if !found {
			return nil, guard.InvalidPart.Errorf("part %d was not uploaded", want.PartNumber)
		}
		part := object{staged[at].Record}
		has := part.checksum()
		differs := func(e checksumElement) bool {
			return e.Value != "" && (e.XMLName.Local != "Checksum"+string(has.Algorithm) || e.Value != has.Value)
		}
		if strings.Trim(want.ETag, `"`) != strings.Trim(part.etag(), `"`) || slices.ContainsFunc(want.Checksums, differs) {
			return nil, guard.InvalidPart.Errorf("part %d has another ETag or checksum", want.PartNumber)
		}
		parts = append(parts, part)
	}
	for i, part := range parts[:len(parts)-1] {
		if part.size() < minPartSize {
			return nil, guard.EntityTooSmall.Errorf("part %d has %d bytes, and all but the last need 5 MiB", listed[i].PartNumber, part.size())
		}
	}
	return parts, nil
}

// assemble joins the parts into an object, and checks its size and checksum against the request.
func (x *exchange) assemble(upload staging.Upload, parts []object, etag string) (object, error) {
	o, algorithm := object{upload.Record}, algorithmOf(upload)
	for _, part := range parts {
		if o.Pieces = append(o.Pieces, part.Pieces...); len(o.Pieces) > maxPieces {
			break
		}
	}
	if len(o.Pieces) > maxPieces || o.size() > tree.MaxFileSize {
		return o, guard.EntityTooLarge.Errorf("an object can have at most %d TiB, in %d pieces", tree.MaxFileSize>>40, maxPieces)
	}
	if size := x.Header.Get("X-Amz-Mp-Object-Size"); size != "" && size != strconv.FormatInt(o.size(), 10) {
		return o, guard.InvalidRequest.Errorf("the parts have %d bytes, which is not what X-Amz-Mp-Object-Size says", o.size())
	}
	delete(o.Metadata, algorithmField)
	o.Metadata[etagField], o.Metadata[uploadField] = etag, upload.ID

	want, err := guard.ChecksumIn(x.Header)
	if algorithm = cmp.Or(algorithm, want.Algorithm); err != nil || algorithm == "" {
		return o, err
	}
	kind := cmp.Or(o.Metadata[checksumTypeField], x.Header.Get(checksumTypeField), fullObject)
	got, err := objectChecksum(algorithm, kind, parts)
	if err != nil {
		return o, err
	}
	if bare, _, _ := strings.Cut(got.Value, "-"); want.Algorithm != "" && want != got && want != (guard.Checksum{Algorithm: algorithm, Value: bare}) {
		return o, guard.BadDigest.Errorf("the object's %s checksum is %s", algorithm, got.Value)
	}
	o.Metadata[algorithm.Header()], o.Metadata[checksumTypeField] = got.Value, kind
	return o, nil
}

func objectChecksum(algorithm guard.Algorithm, kind string, parts []object) (guard.Checksum, error) {
	var sums []guard.PartChecksum
	for _, part := range parts {
		c := part.checksum()
		if c.Algorithm != algorithm {
			return c, guard.InvalidRequest.Errorf("the parts have no %s checksums: name the algorithm when the upload begins", algorithm)
		}
		sums = append(sums, guard.PartChecksum{Value: c.Value, Size: part.size()})
	}
	switch {
	case kind == composite:
		return algorithm.Composite(sums)
	case kind == fullObject && algorithm.IsCRC():
		return algorithm.FullObject(sums)
	}
	return guard.Checksum{}, guard.InvalidRequest.Errorf("there is no checksum %q of the type %q", algorithm, kind)
}
