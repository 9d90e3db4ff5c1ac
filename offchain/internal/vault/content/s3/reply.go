package s3

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io"
	"maps"
	"net/http"
	"strconv"
	"syscall"
	"time"

	xml "github.com/minio/xxml"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
)

// maxDrain is the most of a refused body that is read, so that a client that is still sending gets to see the refusal.
const maxDrain = 64 << 20

// reply writes the response, and reads the request's body, with a deadline on each step. The status
// and the headers go out with the first Write, so an error can still replace them until then.
// Errors from setting a deadline are ignored, since they only mean that the connection is closed.
type reply struct {
	in         io.Reader
	out        http.ResponseWriter
	controller *http.ResponseController

	id     string
	status int
	header http.Header
	// document is the XML body, which finish sends.
	document []byte
	// begun is set by the first Write, and broken by one that failed.
	begun, broken bool
}

func newReply(w http.ResponseWriter, r *http.Request) *reply {
	return &reply{in: r.Body, out: w, controller: http.NewResponseController(w), id: rand.Text(), status: http.StatusOK, header: w.Header()}
}

func (r *reply) setReadTimeout(wait time.Duration) {
	_ = r.controller.SetReadDeadline(time.Now().Add(wait))
}

func (r *reply) Read(into []byte) (int, error) {
	r.setReadTimeout(stallTimeout)
	count, err := r.in.Read(into)
	_ = r.controller.SetReadDeadline(time.Time{})
	return count, err
}

func (r *reply) Write(data []byte) (int, error) {
	_ = r.controller.SetWriteDeadline(time.Now().Add(stallTimeout))
	if !r.begun {
		r.begun = true
		r.header.Set("Server", "cumulusd")
		r.header.Set("X-Amz-Request-Id", r.id)
		r.header.Set("X-Amz-Bucket-Region", "us-east-1")
		r.header.Set("X-Content-Type-Options", "nosniff")
		r.out.WriteHeader(r.status)
	}
	count, err := r.out.Write(data)
	r.broken = err != nil
	return count, err
}

// setXML makes a message the body.
func (r *reply) setXML(root string, message any) error {
	name := xml.Name{Local: root}
	if root != "Error" {
		name.Space = "http://s3.amazonaws.com/doc/2006-03-01/"
	}
	document := bytes.NewBufferString(xml.Header)
	if err := xml.NewEncoder(document).EncodeElement(message, xml.StartElement{Name: name}); err != nil {
		return err
	}
	r.header.Set("Content-Type", "application/xml")
	r.header.Set("Content-Length", strconv.Itoa(document.Len()))
	r.document = document.Bytes()
	return nil
}

// finish ends the exchange with a handler's result. A client that is gone needs no answer, so failed writes are ignored.
func (x *exchange) finish(err error) {
	if err != nil && !x.reply.broken {
		// If the body has begun, the error is only logged, and the client gets fewer bytes than were announced.
		if refusal := x.toS3Error(err); !x.reply.begun {
			x.sendError(refusal)
		}
	}
	_, _ = x.reply.Write(x.reply.document)
}

func (x *exchange) sendError(refusal *guard.Error) {
	if x.reply.status = refusal.Status; refusal.Code == guard.NotModified {
		return
	}
	if x.raw.Header.Get("Expect") == "" && x.raw.ContentLength <= maxDrain && x.Request != nil {
		_, _ = io.CopyN(io.Discard, x.reply, maxDrain) // Whatever is left closes the connection.
	}
	// The headers that describe the object are void now, but a 416 tells the object's size.
	maps.DeleteFunc(x.reply.header, func(name string, _ []string) bool {
		return name != "Content-Range" || refusal.Code != guard.InvalidRange
	})
	_ = x.reply.setXML("Error", struct {
		Code, Message string
		RequestID     string `xml:"RequestId"`
	}{refusal.Name, refusal.Message, x.reply.id})
}

// toS3Error picks the S3 code for an error, and logs the error unless the client caused it.
func (x *exchange) toS3Error(err error) *guard.Error {
	if refusal, ok := errors.AsType[*guard.Error](err); ok {
		return refusal
	}
	code, err := guard.InternalError, x.advise(err)
	switch {
	case errors.Is(err, staging.ErrNotSealed):
		code = guard.ServiceUnavailable
	case errors.Is(err, staging.ErrNoUpload):
		return &guard.Error{Code: guard.NoSuchUpload, Message: "the upload was never begun, or has been completed or aborted, or is more than six days old"}
	case errors.Is(err, staging.ErrTooLarge):
		return &guard.Error{Code: guard.EntityTooLarge, Message: err.Error()}
	case errors.Is(err, staging.ErrFull), errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), database.Full(err):
		code = guard.SlowDown
	case tree.IsLoss(err), errors.Is(err, staging.ErrDamaged):
		code = guard.ServiceUnavailable
	}
	if x.ctx.Err() == nil {
		x.Log.Warn("request failed", "operation", x.op.name, "path", x.path(), "code", code.Name, "request", x.reply.id, "error", err)
	}
	if x.signer.Name != "" { // The cause can name files in other buckets, and those of the home.
		return &guard.Error{Code: code, Message: "the endpoint cannot do this now: its log says why, under this request's id"}
	}
	return &guard.Error{Code: code, Message: err.Error()}
}
