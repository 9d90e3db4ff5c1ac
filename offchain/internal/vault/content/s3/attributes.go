package s3

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
)

type checksumAttribute struct {
	Checksums    []checksumElement
	ChecksumType string
}

type partAttribute struct {
	PartNumber int
	Size       int64
	Checksums  []checksumElement
}

type partsAttribute struct {
	PartsCount, PartNumberMarker, NextPartNumberMarker, MaxParts int
	IsTruncated                                                  bool
	Part                                                         []partAttribute
}

// getAttributes returns only the attributes that the request names.
func (x *exchange) getAttributes() error {
	o, err := x.lookup(x.bucket, x.key)
	if err != nil {
		return err
	}
	x.reply.header.Set("Last-Modified", o.lastModified())
	if err := o.check(x.Header, "", guard.NotModified); err != nil {
		return err
	}
	var result struct {
		ETag, StorageClass string `xml:",omitempty"`
		Checksum           *checksumAttribute
		ObjectParts        *partsAttribute
		ObjectSize         *int64
	}
	for name := range strings.SplitSeq(x.Header.Get("X-Amz-Object-Attributes"), ",") {
		switch strings.TrimSpace(name) {
		case "ETag": // Only this operation leaves out the quotes.
			result.ETag = strings.Trim(o.etag(), `"`)
		case "StorageClass":
			result.StorageClass = storageClass
		case "ObjectSize":
			result.ObjectSize = new(o.size())
		case "Checksum":
			if c := o.checksum(); c.Algorithm != "" {
				c.Value, _, _ = strings.Cut(c.Value, "-") // And it leaves out the number of parts.
				result.Checksum = &checksumAttribute{checksumElements(c), o.checksumType()}
			}
		case "ObjectParts":
			if result.ObjectParts, err = x.partsAttribute(o.parts()); err != nil {
				return err
			}
		default:
			return guard.InvalidArgument.Errorf("X-Amz-Object-Attributes must list some of ETag, Checksum, ObjectParts, StorageClass and ObjectSize")
		}
	}
	return x.reply.setXML("GetObjectAttributesResponse", result)
}

// partsAttribute returns a page of an object's parts. As in S3, parts without checksums are only counted.
func (x *exchange) partsAttribute(parts []span) (*partsAttribute, error) {
	above, badMarker := strconv.ParseUint(cmp.Or(x.Header.Get("X-Amz-Part-Number-Marker"), "0"), 10, 31)
	limit, badLimit := strconv.ParseUint(cmp.Or(x.Header.Get("X-Amz-Max-Parts"), strconv.Itoa(maxPage)), 10, 31)
	if badMarker != nil || badLimit != nil {
		return nil, guard.InvalidArgument.Errorf("X-Amz-Part-Number-Marker and X-Amz-Max-Parts must be numbers from 0 to 2147483647")
	} else if len(parts) == 0 {
		return nil, nil
	}
	page := &partsAttribute{PartsCount: len(parts), PartNumberMarker: int(above), MaxParts: min(int(limit), maxPage)}
	for i := int(above); i < len(parts) && parts[i].checksum.Algorithm != ""; i++ {
		if len(page.Part) == page.MaxParts {
			page.IsTruncated = page.MaxParts > 0
			break
		}
		page.Part, page.NextPartNumberMarker = append(page.Part, partAttribute{i + 1, parts[i].size, checksumElements(parts[i].checksum)}), i+1
	}
	return page, nil
}
