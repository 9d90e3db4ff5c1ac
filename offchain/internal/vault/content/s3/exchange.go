package s3

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"strconv"
	"strings"

	xml "github.com/minio/xxml"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/access"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
)

const (
	// maxXMLSize holds 1,000 keys of the greatest length with every byte escaped, or 10,000 parts.
	maxXMLSize  = 8 << 20
	maxXMLDepth = 4
	// maxXMLElements allows for 10,000 parts, each with its number, its ETag and some checksums.
	maxXMLElements = 10 * maxParts
)

// exchange is one request and its reply.
type exchange struct {
	*handler
	*guard.Request
	ctx   context.Context
	raw   *http.Request
	reply *reply

	// slot is the channel in which the request holds its place.
	slot chan struct{}

	signer      access.Key
	op          *operation
	bucket, key string
	// document is the body, unless that is an object's content.
	document []byte
}

func (x *exchange) path() string { return x.bucket + "/" + x.key }

func (x *exchange) serve() error {
	on := onService
	if x.bucket, x.key, _ = strings.Cut(strings.TrimPrefix(x.raw.URL.Path, "/"), "/"); x.bucket == "" && x.key != "" {
		return guard.InvalidURI.Errorf("the bucket's name is empty")
	} else if x.key != "" {
		on = onObject
	} else if x.bucket != "" {
		on = onBucket
	}
	op, err := findOperation(x.raw.Method, on, x.Request)
	if err != nil {
		return err
	}
	x.op = op
	if err := x.authorize(); err != nil {
		return err
	}
	// Without its stage the vault would show older files, and S3 has no way to warn a client of that.
	if err := x.Tree.Stage().Hiding(); err != nil && !x.readOnly() {
		return err
	}
	if !op.content {
		if err := x.readDocument(); err != nil {
			return err
		}
	}
	if op.needsBucket() {
		if err := x.requireBucket(x.bucket); err != nil {
			return err
		}
	}
	if op.method == http.MethodDelete {
		x.reply.status = http.StatusNoContent
	}
	if on == onObject && x.Query.Has("versionId") {
		x.reply.header.Set("X-Amz-Version-Id", nullVersion)
	}
	err = op.serve(x)
	// Clients take this refusal for a success, so it must be as durable as one.
	if refusal, ok := errors.AsType[*guard.Error](err); err == nil || ok && refusal.Code == guard.BucketAlreadyOwnedByYou {
		return cmp.Or(x.awaitSealing(), err)
	}
	return err
}

// awaitSealing holds back the answer to a write until it is on chain, if the spool is durable. It also waits
// if the request changed nothing, because it may be the retry of a write that is staged and was not acknowledged.
func (x *exchange) awaitSealing() error {
	if !x.op.writes() || x.op.transient {
		return nil
	}
	select {
	case x.awaiting <- struct{}{}:
		<-x.slot
		x.slot, x.document = x.awaiting, nil
	default:
	}
	return x.Spool.AwaitSealing(x.ctx, func(path string) bool {
		return path == x.path() || x.op.target == onBucket && strings.HasPrefix(path, x.path())
	})
}

// readDocument reads a body that is small enough to hold, and checks that it is what the operation takes.
func (x *exchange) readDocument() error {
	request := *x.Request
	if x.op.name == "CompleteMultipartUpload" { // Its checksum header is about the object, not about this body.
		request.Header = x.Header.Clone()
		maps.DeleteFunc(request.Header, func(name string, _ []string) bool { return guard.IsChecksumHeader(name) })
	}
	if x.raw.ContentLength > maxXMLSize {
		return errLongDocument
	}
	body, err := request.Open(x.reply, "")
	if err != nil {
		return err
	} else if body.Size > maxXMLSize {
		return errLongDocument
	}
	if x.document, err = io.ReadAll(body); err != nil || len(x.document) == 0 {
		return err
	}
	return x.op.checkDocument(x.document)
}

var errLongDocument = guard.MaxMessageLengthExceeded.Errorf("the most XML that a request can have is %d bytes", maxXMLSize)

// checkDocument refuses elements that the handler would ignore. It also limits their depth and number, so that decoding cannot fill the memory.
func (op operation) checkDocument(document []byte) error {
	root, _, _ := strings.Cut(op.elements, " ")
	if root == "" {
		return guard.InvalidRequest.Errorf("%s takes no body", op.name)
	}
	decoder := xml.NewDecoder(bytes.NewReader(document))
	for depth, roots, elements := 0, 0, 0; ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) && roots == 1 {
			return nil
		} else if err != nil {
			return guard.MalformedXML.Errorf("the body is not one element %s: %v", root, err)
		}
		switch token := token.(type) {
		case xml.EndElement:
			depth--
		case xml.StartElement:
			if depth++; depth == 1 {
				roots++
			}
			if elements++; elements > maxXMLElements {
				return guard.MalformedXML.Errorf("the body has more than %d elements", maxXMLElements)
			}
			if name := token.Name.Local; depth > maxXMLDepth || (depth == 1) != (name == root) {
				return guard.MalformedXML.Errorf("the element %.64q is out of place", name)
			} else if !inList(op.elements, name) {
				return guard.NotImplemented.Errorf("a vault does not do what the element %.64q of %s asks for", name, op.name)
			}
		}
	}
}

// number returns a parameter that operation.check has found to be a number, or a default.
func (x *exchange) number(name string, otherwise int) int {
	if n, err := strconv.Atoi(x.Query.Get(name)); err == nil {
		return n
	}
	return otherwise
}
