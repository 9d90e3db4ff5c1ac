package s3

import (
	"strings"

	"github.com/rclone/gofakes3"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
)

// maxPage is the most entries in an answer.
const maxPage = 1000

func (x *exchange) listParts() error {
	above, err := x.number("part-number-marker", 0)
	if err != nil {
		return err
	}
	limit, err := x.number("max-parts", maxPage)
	if err != nil {
		return err
	}
	upload, err := x.upload()
	if err != nil {
		return err
	}
	limit = min(limit, maxPage)
	parts, err := x.Tree.Stage().Parts(upload.ID, above, limit+1)
	if err != nil {
		return err
	}
	result := struct {
		Bucket, Key                                      string
		UploadID                                         string `xml:"UploadId"`
		ChecksumAlgorithm, ChecksumType                  string `xml:",omitempty"`
		StorageClass                                     gofakes3.StorageClass
		PartNumberMarker, NextPartNumberMarker, MaxParts int
		IsTruncated                                      bool
		Part                                             []partMessage
	}{
		Bucket: x.bucket, Key: x.key, UploadID: upload.ID, ChecksumAlgorithm: upload.Metadata[algorithmField], ChecksumType: upload.Metadata[checksumTypeField],
		PartNumberMarker: above, MaxParts: limit, IsTruncated: limit > 0 && len(parts) > limit,
	}
	for _, part := range parts[:min(limit, len(parts))] {
		result.Part, result.NextPartNumberMarker = append(result.Part, describePart(part.Number, object{part.Record})), part.Number
	}
	return x.reply.encode("ListPartsResult", result)
}

func (x *exchange) listUploads() error {
	limit, err := x.number("max-uploads", maxPage)
	if err == nil {
		err = x.requireBucket(x.bucket)
	}
	if err != nil {
		return err
	}
	encoding, encode := x.Query.Get("encoding-type"), gofakes3.URLEncode
	if encoding == "" {
		encode = func(text string) string { return text }
	} else if encoding != "url" {
		return guard.InvalidArgument.Errorf(`the only encoding-type is "url"`)
	}
	root, prefix, delimiter := x.path(), x.Query.Get("prefix"), x.Query.Get("delimiter")
	marker, markerID := x.Query.Get("key-marker"), x.Query.Get("upload-id-marker")
	list := gofakes3.ListMultipartUploadsResult{
		Bucket: x.bucket, Prefix: encode(prefix), Delimiter: encode(delimiter),
		KeyMarker: encode(marker), UploadIDMarker: gofakes3.UploadID(markerID), MaxUploads: int64(min(max(limit, 1), maxPage)),
	}
	from, fromID := marker, markerID
	if marker < prefix {
		from, fromID = prefix, ""
	} else if marker != "" && markerID == "" {
		from += "\x00"
	}
	err = x.Tree.Stage().Uploads(x.ctx, root+from, fromID, x.Tree.Now(), func(u staging.Upload) bool {
		if !strings.HasPrefix(u.Path, root+prefix) {
			return false
		}
		switch name, common := commonPrefix(u.Path[len(root):], prefix, delimiter); {
		case common && name <= marker:
		case int64(len(list.Uploads)+len(list.CommonPrefixes)) == list.MaxUploads:
			list.IsTruncated = true
		case common:
			list.CommonPrefixes = append(list.CommonPrefixes, gofakes3.CommonPrefix{Prefix: encode(name)})
			marker, list.NextKeyMarker, list.NextUploadIDMarker = name, encode(name), ""
		default:
			item := gofakes3.ListMultipartUploadItem{Key: encode(name), UploadID: gofakes3.UploadID(u.ID), StorageClass: gofakes3.StorageStandard, Initiated: gofakes3.NewContentTime(modified(u.Record))}
			list.Uploads, list.NextKeyMarker, list.NextUploadIDMarker = append(list.Uploads, item), item.Key, item.UploadID
		}
		return !list.IsTruncated
	})
	if err != nil {
		return err
	}
	return x.reply.encode("ListMultipartUploadsResult", struct {
		gofakes3.ListMultipartUploadsResult
		EncodingType string `xml:",omitempty"`
	}{list, encoding})
}
