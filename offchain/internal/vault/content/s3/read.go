package s3

import (
	"io"
	"net/http"

	"github.com/rclone/gofakes3"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// describe returns what the library makes the headers from. The content is not its to send.
func (o object) describe() *gofakes3.Object {
	metadata := o.metadata()
	metadata["Last-Modified"] = o.lastModified()
	return &gofakes3.Object{Size: o.size(), Metadata: metadata, Contents: http.NoBody}
}

// open looks up the object that is to be read, and tests the request's conditions.
func (x *exchange) open() (object, error) {
	o, err := x.lookup(x.bucket, x.key)
	if err != nil {
		return o, err
	}
	x.reply.header.Set("ETag", o.etag())
	x.reply.header.Set("Last-Modified", o.lastModified())
	return o, o.check(x.Header, "", guard.NotModified)
}

func (x *exchange) getObject(wanted *gofakes3.ObjectRangeRequest) (*gofakes3.Object, error) {
	o, err := x.open()
	if err != nil {
		return nil, err
	}
	head, span := o.describe(), gofakes3.ObjectRange{Length: o.size()}
	if version := x.Header.Get("If-Range"); wanted != nil && (version == "" || version == o.etag() || version == o.lastModified()) {
		first, last := wanted.Start, o.size()-1
		if wanted.FromEnd {
			first = o.size() - min(max(wanted.End, 0), o.size())
		} else if wanted.End != gofakes3.RangeNoEnd {
			last = min(last, wanted.End)
		}
		if first > last {
			return nil, guard.InvalidRange.Errorf("the object has %d bytes, and none in this range", o.size())
		}
		span = gofakes3.ObjectRange{Start: first, Length: last - first + 1}
		head.Range = &span
	}
	if x.raw.Method == http.MethodGet {
		x.reply.content = func(w io.Writer) error { return x.read(o, span.Start, span.Length, w) }
	}
	return head, nil
}

func (x *exchange) read(o object, offset, length int64, w io.Writer) error {
	if o.Kind == volume.Link {
		_, err := io.WriteString(w, o.Target[offset:][:length])
		return err
	}
	// A client may take hours over a long read. So the others do not wait for its place, but go on in short reads.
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
