package s3

import (
	"fmt"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// getObject serves HeadObject too.
func (x *exchange) getObject() error {
	o, err := x.lookup(x.bucket, x.key)
	if err != nil {
		return err
	}
	header := x.reply.header
	header.Set("ETag", o.etag())
	header.Set("Last-Modified", o.lastModified())
	if err := o.check(x.Header, "", guard.NotModified); err != nil {
		return err
	}
	offset, length, wanted := int64(0), o.size(), x.Header.Get("Range")
	if version := x.Header.Get("If-Range"); wanted != "" && (version == "" || version == o.etag() || version == o.lastModified()) {
		if offset, length, err = parseRange(wanted, o.size()); err != nil {
			return err
		}
		x.reply.status = http.StatusPartialContent
		header.Set("Content-Range", fmt.Sprintf("bytes %d-%d/%d", offset, offset+length-1, o.size()))
	}
	header.Set("Accept-Ranges", "bytes")
	header.Set("Content-Length", strconv.FormatInt(length, 10))
	withChecksum := wanted == "" && strings.EqualFold(x.Header.Get("X-Amz-Checksum-Mode"), "ENABLED")
	for name, value := range o.metadata() {
		if strings.HasPrefix(name, userPrefix) { // S3 sends these names in lower case, and some clients pass them on as they come.
			header[strings.ToLower(name)] = []string{value}
		} else if inList(contentHeaders, name) || withChecksum && inList("X-Amz-Checksum-*", name) {
			header.Set(name, value)
		}
	}
	for parameter := range strings.FieldsSeq(readParameters) {
		if value := x.Query.Get(parameter); value != "" {
			header.Set(strings.TrimPrefix(parameter, "response-"), value)
		}
	}
	if x.raw.Method == http.MethodHead {
		return nil
	}
	return x.read(o, offset, length, x.reply)
}

var byteRange = regexp.MustCompile(`^bytes=\s*(\d*)\s*-\s*(\d*)$`)

func parseRange(header string, size int64) (offset, length int64, err error) {
	if strings.Contains(header, ",") {
		return 0, 0, guard.NotImplemented.Errorf("a request can have only one range")
	}
	if match := byteRange.FindStringSubmatch(header); match != nil {
		first, _ := strconv.ParseInt(match[1], 10, 64) // This gives 0 for no digits, and the greatest number for too many.
		last, _ := strconv.ParseInt(match[2], 10, 64)
		if match[1] == "" {
			first, last = max(size-last, 0), size
		} else if match[2] == "" {
			last = size
		}
		if last = min(last, size-1); first <= last {
			return first, last - first + 1, nil
		}
	}
	return 0, 0, guard.InvalidRange.Errorf("the object has %d bytes, and none in this range", size)
}

func (x *exchange) getTags() error {
	if _, err := x.lookup(x.bucket, x.key); err != nil {
		return err
	}
	return x.reply.sendXML("Tagging", struct{ TagSet string }{})
}

func (x *exchange) read(o object, offset, length int64, w io.Writer) error {
	if o.Kind == volume.Link {
		_, err := io.WriteString(w, o.Target[offset:][:length])
		return err
	}
	// A slow client can hold a slot for long reads for hours. So when no slot is free, go on in short reads instead of waiting.
	for ; length > longRead; offset, length = offset+longRead, length-longRead {
		select {
		case x.longReads <- struct{}{}:
			err := x.Tree.Read(x.ctx, o.Record, offset, length, w)
			<-x.longReads
			return err
		default:
		}
		if err := x.Tree.Read(x.ctx, o.Record, offset, longRead, w); err != nil {
			return err
		}
	}
	return x.Tree.Read(x.ctx, o.Record, offset, length, w)
}
