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
	selected, err := x.selectBytes(o)
	if err != nil {
		return err
	}
	header.Set("Accept-Ranges", "bytes")
	header.Set("Content-Length", strconv.FormatInt(selected.size, 10))
	if c := selected.checksum; c.Algorithm != "" && strings.EqualFold(x.Header.Get("X-Amz-Checksum-Mode"), "ENABLED") {
		header.Set(c.Algorithm.Header(), c.Value)
		header.Set(checksumTypeField, o.checksumType())
	}
	if count := len(o.tags()); count > 0 {
		header.Set("X-Amz-Tagging-Count", strconv.Itoa(count))
	}
	for name, value := range o.metadata() {
		if strings.HasPrefix(name, userPrefix) { // S3 sends these names in lower case, and some clients pass them on as they come.
			header[strings.ToLower(name)] = []string{value}
		} else if inList(contentHeaders, name) {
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
	return x.read(o, selected.offset, selected.size, x.reply)
}

// selectBytes returns the part, the range or else the whole object that the request asks for, and sets the status and Content-Range to match.
func (x *exchange) selectBytes(o object) (span, error) {
	selected := span{size: o.size(), checksum: o.checksum()}
	if x.Query.Has("partNumber") {
		number, err := x.partNumber()
		parts := o.parts()
		switch {
		case err != nil:
			return selected, err
		case x.Header.Get("Range") != "":
			return selected, guard.InvalidRequest.Errorf("a request cannot have both Range and partNumber")
		case number > max(len(parts), 1):
			return selected, guard.InvalidPartNumber.Errorf("the object's last part is number %d", max(len(parts), 1))
		case len(parts) > 0:
			selected = parts[number-1]
			x.reply.header.Set("X-Amz-Mp-Parts-Count", strconv.Itoa(len(parts)))
		}
		if selected.size == 0 { // Content-Range cannot describe an empty range.
			return selected, nil
		}
	} else {
		first, last, valid := parseRange(x.Header.Get("Range"), o.size())
		if version := x.Header.Get("If-Range"); !valid || version != "" && version != o.etag() && version != o.lastModified() {
			return selected, nil
		} else if first > last {
			x.reply.header.Set("Content-Range", fmt.Sprintf("bytes */%d", o.size()))
			return selected, guard.InvalidRange.Errorf("the object has %d bytes, and none in this range", o.size())
		}
		selected = span{offset: first, size: last - first + 1}
	}
	x.reply.status = http.StatusPartialContent
	x.reply.header.Set("Content-Range", fmt.Sprintf("bytes %d-%d/%d", selected.offset, selected.offset+selected.size-1, o.size()))
	return selected, nil
}

var byteRange = regexp.MustCompile(`^(?i:bytes)=\s*(\d*)\s*-\s*(\d*)$`)

// parseRange returns the first and last byte that a Range header selects. If it selects none, first is above last.
// A header that is malformed or has several ranges is not valid, and S3 ignores it.
func parseRange(header string, size int64) (first, last int64, valid bool) {
	match := byteRange.FindStringSubmatch(header)
	if match == nil {
		return 0, 0, false
	}
	first, _ = strconv.ParseInt(match[1], 10, 64) // A number with too many digits becomes the greatest int64.
	last, _ = strconv.ParseInt(match[2], 10, 64)
	switch {
	case match[1] == "":
		return max(size-last, 0), size - 1, match[2] != ""
	case match[2] == "":
		return first, size - 1, true
	}
	return first, min(last, size-1), first <= last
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
