package s3

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"net/http"
	"strconv"
	"syscall"
	"time"

	xml "github.com/minio/xxml"
	"github.com/rclone/gofakes3"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/spool"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
)

// maxDrain is the most of a refused body that is read, so that a client that is still sending gets to see the refusal.
const maxDrain = 64 << 20

// reply is an answer that is not sent yet.
type reply struct {
	status   int
	header   http.Header
	document bytes.Buffer
	// content, if set, writes the body of an answer that is a success.
	content func(io.Writer) error
}

func newReply() *reply { return &reply{status: http.StatusOK, header: make(http.Header)} }

func (r *reply) encode(root string, message any) error {
	r.header.Set("Content-Type", "application/xml")
	r.document.WriteString(xml.Header)
	name := xml.Name{Local: root}
	if root != "Error" {
		name.Space = "http://s3.amazonaws.com/doc/2006-03-01/"
	}
	return xml.NewEncoder(&r.document).EncodeElement(message, xml.StartElement{Name: name})
}

// libraryWriter has the library write into a reply, with headers of its own.
type libraryWriter struct {
	reply  *reply
	header http.Header
}

func (w libraryWriter) Header() http.Header            { return w.header }
func (w libraryWriter) WriteHeader(status int)         { w.reply.status = status }
func (w libraryWriter) Write(data []byte) (int, error) { return w.reply.document.Write(data) }

// wire is the client's connection, on which no read or write stalls for good.
// A deadline that cannot be set is on a connection that is closed.
type wire struct {
	in         io.Reader
	out        http.ResponseWriter
	controller *http.ResponseController
}

func (w wire) expectBy(wait time.Duration) { _ = w.controller.SetReadDeadline(time.Now().Add(wait)) }

func (w wire) Read(into []byte) (int, error) {
	w.expectBy(stall)
	count, err := w.in.Read(into)
	_ = w.controller.SetReadDeadline(time.Time{})
	return count, err
}

func (w wire) Write(data []byte) (int, error) {
	_ = w.controller.SetWriteDeadline(time.Now().Add(stall))
	return w.out.Write(data)
}

// answer sends the reply, or an error in its place. The head of an answer waits for
// the first byte of its content, so that data that cannot be had gets an error of S3's.
func (x *exchange) answer(err error) {
	if r := x.reply; err == nil && r.content != nil && r.status < http.StatusMultipleChoices {
		out := &contentWriter{exchange: x}
		if err = r.content(out); out.begun {
			if err != nil && !out.broken {
				_ = x.explain(err) // It is logged, and the client sees fewer bytes than were announced.
			}
			return
		}
	}
	if err != nil {
		x.refuse(x.explain(err))
	}
	if size := x.reply.document.Len(); size > 0 {
		x.reply.header.Set("Content-Length", strconv.Itoa(size))
	}
	x.sendHead()
	_, _ = x.wire.Write(x.reply.document.Bytes()) // A client that is gone needs no answer.
}

func (x *exchange) sendHead() {
	header := x.wire.out.Header()
	maps.Copy(header, x.reply.header)
	header.Set("Server", "cumulusd")
	header.Set("X-Amz-Request-Id", x.id)
	header.Set("X-Amz-Bucket-Region", "us-east-1")
	header.Set("X-Content-Type-Options", "nosniff")
	x.answers.WithLabelValues(x.op.name, strconv.Itoa(x.reply.status)).Inc()
	x.wire.out.WriteHeader(x.reply.status)
}

type contentWriter struct {
	exchange      *exchange
	begun, broken bool
}

func (w *contentWriter) Write(data []byte) (int, error) {
	if !w.begun {
		w.begun = true
		w.exchange.sendHead()
	}
	count, err := w.exchange.wire.Write(data)
	w.broken = err != nil
	return count, err
}

func (x *exchange) refuse(refusal *guard.Error) {
	if refusal.Code == guard.NotModified {
		x.reply.status = refusal.Status
		x.reply.document.Reset()
		x.reply.header.Del("Content-Type")
		return
	}
	if x.raw.Header.Get("Expect") == "" && x.raw.ContentLength <= maxDrain && x.Request != nil {
		_, _ = io.CopyN(io.Discard, x.wire, maxDrain) // Whatever is left closes the connection.
	}
	x.reply = newReply()
	x.reply.status = refusal.Status
	// Encoding text into memory cannot fail.
	_ = x.reply.encode("Error", gofakes3.ErrorResponse{Code: gofakes3.ErrorCode(refusal.Name), Message: refusal.Message, RequestID: x.id})
}

// explain gives an error its code, and logs one that is not the client's.
func (x *exchange) explain(err error) *guard.Error {
	if refusal, ok := errors.AsType[*guard.Error](err); ok {
		return refusal
	}
	code := guard.InternalError
	switch {
	case errors.Is(err, staging.ErrNoUpload):
		return &guard.Error{Code: guard.NoSuchUpload, Message: "the upload was never begun, or has been completed or aborted, or is more than six days old"}
	case errors.Is(err, spool.ErrTooLarge):
		return &guard.Error{Code: guard.EntityTooLarge, Message: err.Error()}
	case errors.Is(err, spool.ErrFull), errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), database.Full(err):
		code = guard.SlowDown
	case tree.IsLoss(err):
		code = guard.ServiceUnavailable
	}
	if x.ctx.Err() == nil {
		x.Log.Warn("request failed", "operation", x.op.name, "path", x.path(), "code", code.Name, "error", err)
	}
	return &guard.Error{Code: code, Message: err.Error()}
}
