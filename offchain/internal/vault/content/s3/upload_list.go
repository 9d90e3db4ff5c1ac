package s3

import (
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
)

func (x *exchange) listParts() error {
	above, limit := x.number("part-number-marker", 0), x.limit("max-parts")
	upload, err := x.upload()
	if err != nil {
		return err
	}
	parts, err := x.Tree.Stage().Parts(upload.ID, above, limit+1)
	if err != nil {
		return err
	}
	result := struct {
		Bucket, Key, StorageClass                        string
		UploadID                                         string `xml:"UploadId"`
		ChecksumAlgorithm, ChecksumType                  string `xml:",omitempty"`
		PartNumberMarker, NextPartNumberMarker, MaxParts int
		IsTruncated                                      bool
		Part                                             []partMessage
	}{
		Bucket: x.bucket, Key: x.key, StorageClass: storageClass, UploadID: upload.ID, ChecksumAlgorithm: upload.Metadata[algorithmField], ChecksumType: upload.Metadata[checksumTypeField],
		PartNumberMarker: above, MaxParts: limit, IsTruncated: limit > 0 && len(parts) > limit,
	}
	for _, part := range parts[:min(limit, len(parts))] {
		result.Part, result.NextPartNumberMarker = append(result.Part, describePart(part.Number, object{part.Record})), part.Number
	}
	return x.reply.setXML("ListPartsResult", result)
}

type uploadEntry struct {
	Key, StorageClass, Initiated string
	UploadID                     string `xml:"UploadId"`
}

func (x *exchange) listUploads() error {
	root, prefix, delimiter := x.path(), x.Query.Get("prefix"), x.Query.Get("delimiter")
	marker, markerID := x.Query.Get("key-marker"), x.Query.Get("upload-id-marker")
	list := struct {
		Bucket string
		listQuery
		KeyMarker, NextKeyMarker string `xml:",omitempty"`
		UploadIDMarker           string `xml:"UploadIdMarker,omitempty"`
		NextUploadIDMarker       string `xml:"NextUploadIdMarker,omitempty"`
		MaxUploads               int
		IsTruncated              bool
		Upload                   []uploadEntry
		CommonPrefixes           []prefixEntry
	}{Bucket: x.bucket, listQuery: x.listQuery(), KeyMarker: x.encode(marker), UploadIDMarker: markerID, MaxUploads: max(x.limit("max-uploads"), 1)}
	from, fromID := marker, markerID
	if marker < prefix {
		from, fromID = prefix, ""
	} else if marker != "" && markerID == "" {
		from += "\x00"
	}
	if x.readOnly() { // Open uploads belong to the present.
		return x.reply.setXML("ListMultipartUploadsResult", list)
	}
	err := x.Tree.Stage().Uploads(x.ctx, root+from, fromID, func(u staging.Upload) bool {
		if !strings.HasPrefix(u.Path, root+prefix) {
			return false
		}
		switch name, common := commonPrefix(u.Path[len(root):], prefix, delimiter); {
		case common && name <= marker:
		case len(list.Upload)+len(list.CommonPrefixes) == list.MaxUploads:
			list.IsTruncated = true
		case common:
			list.CommonPrefixes = append(list.CommonPrefixes, prefixEntry{x.encode(name)})
			marker, list.NextKeyMarker, list.NextUploadIDMarker = name, x.encode(name), ""
		default:
			list.NextKeyMarker, list.NextUploadIDMarker = x.encode(name), u.ID
			list.Upload = append(list.Upload, uploadEntry{list.NextKeyMarker, storageClass, xmlTime(u.Record), u.ID})
		}
		return !list.IsTruncated
	})
	if err != nil {
		return err
	}
	return x.reply.setXML("ListMultipartUploadsResult", list)
}
