package guard

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/rclone/gofakes3/signature"
)

const (
	// MaxHeaderSize bounds a request's address and headers together. It is twice S3's bound.
	MaxHeaderSize = 16 << 10

	payloadHeader   = "X-Amz-Content-Sha256"
	unsignedPayload = "UNSIGNED-PAYLOAD"
	emptySHA256     = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
)

var (
	presignParameters = []string{"X-Amz-Algorithm", "X-Amz-Credential", "X-Amz-Date", "X-Amz-Expires", "X-Amz-Signedheaders", "X-Amz-Signature"}
	authorization     = regexp.MustCompile(`Credential=[^/]+/([^, ]+).*Signature=([0-9a-f]{64})`)
)

// Credentials are a key pair.
type Credentials struct {
	AccessKeyID     string `json:"access_key_id"`
	SecretAccessKey string `json:"secret_access_key"`
}

// Request is a request with a valid signature. Its body is not checked until it is read through Open.
type Request struct {
	// Header has one value for each name. It has the X-Amz parameters of a presigned address too, and Query has the others.
	Header http.Header
	Query  url.Values

	raw    *http.Request
	secret string
}

// Authenticate checks a SigV4 signature, in the headers or in the address, and its time.
// secretOf returns the secret of an access key id, or the error with which to refuse the request.
func Authenticate(r *http.Request, secretOf func(id string) (string, error)) (*Request, error) {
	if size := headerSize(r); size > MaxHeaderSize {
		return nil, RequestHeaderSectionTooLarge.Errorf("the address and headers have %d bytes, and the most is %d", size, MaxHeaderSize)
	}
	// The signature would not cover a parameter that cannot be parsed.
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, InvalidURI.Errorf("%v", err)
	}
	// The library signs every byte that is not UTF-8 as U+FFFD, so one signature would fit several paths.
	if !utf8.ValidString(r.URL.Path) {
		return nil, InvalidURI.Errorf("the path is not UTF-8: `cumulusd vault mv` renames a file with such a name")
	}
	if query.Has("AWSAccessKeyId") || strings.HasPrefix(r.Header.Get("Authorization"), "AWS ") {
		return nil, InvalidRequest.Errorf("this is a signature of version 2: set the client to version 4, as with `aws configure set s3.signature_version s3v4`")
	}
	var secret string
	result := signature.V4SignVerifyWithLookup(r, func(id string) (string, bool) {
		secret, err = secretOf(id)
		return secret, err == nil
	})
	if err != nil {
		return nil, err
	} else if result != signature.ErrNone {
		refusal := signature.GetAPIError(result)
		return nil, Code{refusal.Code, refusal.HTTPStatusCode}.Errorf("%s", refusal.Description)
	}

	signed := &Request{Header: r.Header.Clone(), Query: query, raw: r, secret: secret}
	for name, values := range query {
		if header := http.CanonicalHeaderKey(name); strings.HasPrefix(header, "X-Amz-") {
			if delete(query, name); !slices.Contains(presignParameters, header) {
				signed.Header[header] = values
			}
		}
	}
	// A repeated header has the same signature as one header with commas, so both must mean the same.
	for name, values := range signed.Header {
		signed.Header.Set(name, strings.Join(values, ","))
	}
	// Without X-Amz-Content-Sha256, a signature in the headers covers an empty body, and one in the address covers none.
	implied := emptySHA256
	if r.Header.Get("Authorization") == "" {
		implied = unsignedPayload
	}
	signed.Header.Set(payloadHeader, cmp.Or(r.Header.Get(payloadHeader), implied))
	return signed, nil
}

func headerSize(r *http.Request) int {
	size := len(r.RequestURI)
	for name, values := range r.Header {
		for _, value := range values {
			size += len(name) + len(value)
		}
	}
	return size
}

// chunkVerifier checks the signatures in a chunked body, each of which covers the one before.
type chunkVerifier struct {
	key []byte
	// context is the request's time and scope.
	context, previous string
}

func (r *Request) chunkVerifier() (*chunkVerifier, error) {
	match, date := authorization.FindStringSubmatch(r.raw.Header.Get("Authorization")), r.raw.Header.Get("X-Amz-Date")
	if match == nil || date == "" {
		return nil, InvalidRequest.Errorf("a body in signed chunks needs the headers Authorization and X-Amz-Date")
	}
	key := []byte("AWS4" + r.secret)
	for part := range strings.SplitSeq(match[1], "/") {
		key = mac(key, part)
	}
	return &chunkVerifier{key: key, context: date + "\n" + match[1], previous: match[2]}, nil
}

func (c *chunkVerifier) verifyChunk(sum []byte, given string) error {
	return c.verify("AWS4-HMAC-SHA256-PAYLOAD", emptySHA256+"\n"+hex.EncodeToString(sum), given)
}

func (c *chunkVerifier) verifyTrailer(canonical, given string) error {
	sum := sha256.Sum256([]byte(canonical))
	return c.verify("AWS4-HMAC-SHA256-TRAILER", hex.EncodeToString(sum[:]), given)
}

func (c *chunkVerifier) verify(algorithm, hashes, given string) error {
	c.previous = hex.EncodeToString(mac(c.key, algorithm+"\n"+c.context+"\n"+c.previous+"\n"+hashes))
	if !hmac.Equal([]byte(c.previous), []byte(given)) {
		return SignatureDoesNotMatch.Errorf("a chunk of the body is not what was signed")
	}
	return nil
}

func mac(key []byte, text string) []byte {
	h := hmac.New(sha256.New, key)
	h.Write([]byte(text))
	return h.Sum(nil)
}
