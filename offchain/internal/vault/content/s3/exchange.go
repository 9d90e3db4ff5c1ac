package s3

import (
	"bytes"
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	xml "github.com/minio/xxml"
	"github.com/rclone/gofakes3"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
)

const (
	// maxXMLSize holds 1,000 keys of the greatest length with every byte escaped, or 10,000 parts.
	maxXMLSize  = 8 << 20
	maxXMLDepth = 3
	// maxXMLElements allows for 10,000 parts, each with its number, its ETag and some checksums.
	maxXMLElements = 10 * gofakes3.MaxUploadPartNumber
)

type exchangeKey struct{}

// exchange is one request and its answer.
type exchange struct {
	*handler
	*guard.Request
	ctx  context.Context
	id   string
	raw  *http.Request
	wire wire

	op          *operation
	bucket, key string
	// document is the body, unless that is an object's content.
	document []byte

	reply *reply
	// refusal is the back end's error, of which the library would keep too little.
	refusal error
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
	if x.op = op; !op.content {
		if err := x.readDocument(); err != nil {
			return err
		}
	}
	if op.serve != nil {
		return op.serve(x)
	}
	return x.useLibrary()
}

// useLibrary passes the request on with only the headers that the library has
// to read. The back end sees to the others, and takes an object's content from the wire.
func (x *exchange) useLibrary() error {
	r := &http.Request{
		Method: x.raw.Method, URL: &url.URL{Path: x.raw.URL.Path, RawQuery: x.Query.Encode()},
		Header: http.Header{"Content-Length": {strconv.Itoa(len(x.document))}}, Body: io.NopCloser(bytes.NewReader(x.document)),
	}
	for _, name := range []string{"Range", "X-Amz-Checksum-Mode", "X-Amz-Metadata-Directive", "X-Amz-Storage-Class"} {
		if values := x.Header[name]; values != nil {
			r.Header[name] = values
		}
	}
	if x.op.name == "HeadObject" { // The library heeds a range only in a GET.
		r.Method = http.MethodGet
	}
	if x.op.copies {
		bucket, key, err := x.copySource()
		if err != nil {
			return err
		}
		r.Header.Set("X-Amz-Copy-Source", bucket+"/"+url.QueryEscape(key))
	}
	// The library cannot write the ETag of a multipart object, so what the back end has set prevails.
	ours, theirs := x.reply.header, make(http.Header)
	x.library.ServeHTTP(libraryWriter{x.reply, theirs}, r.WithContext(x.ctx))
	maps.DeleteFunc(theirs, func(name string, _ []string) bool {
		return ours[name] != nil || listed("Access-Control-* Server X-Amz-Id-2 X-Amz-Delete-Marker", name)
	})
	maps.Copy(ours, theirs)
	x.id = theirs.Get("X-Amz-Request-Id")
	return x.refusal
}

// readDocument reads a body that is small enough to hold, and checks that it is what the operation takes.
func (x *exchange) readDocument() error {
	request := *x.Request
	if x.op.name == "CompleteMultipartUpload" { // Its checksum is that of the object.
		request.Header = x.Header.Clone()
		maps.DeleteFunc(request.Header, func(name string, _ []string) bool { return guard.IsChecksumHeader(name) })
	}
	if x.raw.ContentLength > maxXMLSize {
		return errLongDocument
	}
	body, err := request.Open(x.wire, "")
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

// checkDocument refuses elements that would be ignored, and a depth or a number of them with which the decoder would fill the memory.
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
			} else if !listed(op.elements, name) {
				return guard.NotImplemented.Errorf("a vault does not do what the element %.64q of %s asks for", name, op.name)
			}
		}
	}
}

// number reads a parameter that counts, if it is there.
func (x *exchange) number(name string, otherwise int) (int, error) {
	if x.Query.Get(name) == "" {
		return otherwise, nil
	}
	n, err := strconv.ParseUint(x.Query.Get(name), 10, 31)
	if err != nil {
		return 0, guard.InvalidArgument.Errorf("%s is not a number from 0 to 2147483647", name)
	}
	return int(n), nil
}

// fail keeps the back end's error for the answer, and returns one that stops the library.
func (x *exchange) fail(err error) error {
	if x.refusal = err; err != nil {
		return gofakes3.ErrInternal
	}
	return nil
}
