package guard

import (
	"bytes"
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"hash"
	"io"
	"os"
	"strconv"
	"strings"
)

const decodedLengthHeader = "X-Amz-Decoded-Content-Length"

// Digest is the MD5 of some content and, if one was asked for, its checksum.
type Digest struct {
	MD5      []byte
	Checksum Checksum
}

// Digester computes a Digest.
type Digester struct {
	md5, checksum hash.Hash
	algorithm     Algorithm
}

// NewDigester computes no checksum if the algorithm is empty.
func NewDigester(algorithm Algorithm) *Digester {
	d := &Digester{md5: md5.New(), algorithm: algorithm}
	if algorithm != "" {
		d.checksum = algorithms[algorithm].hash()
	}
	return d
}

func (d *Digester) Write(data []byte) (int, error) {
	if d.checksum != nil {
		d.checksum.Write(data)
	}
	return d.md5.Write(data)
}

// Digest returns the digest of all that was written.
func (d *Digester) Digest() Digest {
	digest := Digest{MD5: d.md5.Sum(nil)}
	if d.checksum != nil {
		digest.Checksum = Checksum{d.algorithm, base64.StdEncoding.EncodeToString(d.checksum.Sum(nil))}
	}
	return digest
}

// Body is a request's decoded content. It hands out its last bytes only after all
// signatures, hashes and checksums have matched, so whoever has read Size bytes has the right ones.
type Body struct {
	Size int64

	in       io.Reader
	left     int64
	err      error
	digester *Digester
	// chunks and sha256 are nil unless the request has them.
	chunks *chunks
	sha256 hash.Hash

	want       Digest
	wantSHA256 []byte
	trailer    string
}

// Open starts to read the body from in. algorithm is the checksum that an upload requires of
// its parts, or empty. That checksum is always computed, and a request with another kind is refused.
func (r *Request) Open(in io.Reader, algorithm Algorithm) (b *Body, err error) {
	b = &Body{Size: r.raw.ContentLength, in: in, trailer: r.Header.Get("X-Amz-Trailer")}
	if err := b.decode(r); err != nil {
		return nil, err
	}
	if b.Size < 0 {
		return nil, MissingContentLength.Errorf("the request does not say how long its content is")
	}
	if decoded := r.Header.Get(decodedLengthHeader); b.chunks == nil && decoded != "" && decoded != strconv.FormatInt(b.Size, 10) {
		return nil, InvalidRequest.Errorf("%s says that the body is in chunks, and %s that it is not", decodedLengthHeader, payloadHeader)
	}
	if values := r.Header["Content-Md5"]; values != nil {
		if b.want.MD5, err = base64.StdEncoding.DecodeString(values[0]); err != nil || len(b.want.MD5) != md5.Size {
			return nil, InvalidDigest.Errorf("Content-MD5 is not 16 bytes in base64")
		}
	}
	if b.want.Checksum, err = ChecksumIn(r.Header); err != nil {
		return nil, err
	}
	if b.trailer != "" {
		if b.chunks == nil || b.want.Checksum.Algorithm != "" {
			return nil, InvalidRequest.Errorf("X-Amz-Trailer needs a chunked body, and no other checksum")
		}
		if b.want.Checksum.Algorithm, err = ParseAlgorithm(strings.TrimPrefix(strings.ToLower(b.trailer), strings.ToLower(checksumPrefix))); err != nil {
			return nil, err
		}
	}
	if given := b.want.Checksum.Algorithm; given != "" {
		if algorithm != "" && algorithm != given {
			return nil, InvalidRequest.Errorf("the upload's checksums are %s, and this one is %s", algorithm, given)
		}
		algorithm = given
	}
	if b.left, b.digester = b.Size, NewDigester(algorithm); b.Size == 0 {
		return b, b.fail(b.verify())
	}
	return b, nil
}

// decode sets up the decoding and the checks that X-Amz-Content-Sha256 calls for.
func (b *Body) decode(r *Request) (err error) {
	var verifier *chunkVerifier
	switch payload := r.Header.Get(payloadHeader); payload {
	case unsignedPayload:
		return nil
	case "STREAMING-AWS4-HMAC-SHA256-PAYLOAD", "STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER":
		if verifier, err = r.chunkVerifier(); err != nil {
			return err
		}
	case "STREAMING-UNSIGNED-PAYLOAD-TRAILER":
	default:
		if b.wantSHA256, err = hex.DecodeString(payload); err != nil || len(b.wantSHA256) != sha256.Size {
			return InvalidArgument.Errorf("%s is neither a SHA-256 nor a known kind of body", payloadHeader)
		}
		b.sha256 = sha256.New()
		return nil
	}
	b.chunks = newChunks(b.in, verifier)
	b.in = b.chunks
	if b.Size, err = strconv.ParseInt(r.Header.Get(decodedLengthHeader), 10, 64); err != nil {
		return MissingContentLength.Errorf("a chunked body needs X-Amz-Decoded-Content-Length")
	}
	return nil
}

func (b *Body) Read(into []byte) (int, error) {
	if b.err != nil {
		return 0, b.err
	} else if b.left == 0 {
		return 0, io.EOF
	}
	count, err := b.in.Read(into[:min(int64(len(into)), b.left)])
	if _, _ = b.digester.Write(into[:count]); b.sha256 != nil {
		b.sha256.Write(into[:count])
	}
	if b.left -= int64(count); b.left == 0 {
		err = b.verify()
	}
	if err != nil {
		return 0, b.fail(err)
	}
	return count, nil
}

// Digest is valid once Size bytes were read.
func (b *Body) Digest() Digest { return b.digester.Digest() }

func (b *Body) verify() (err error) {
	if b.chunks != nil {
		if _, err := b.chunks.Read(make([]byte, 1)); err == nil {
			return IncompleteBody.Errorf("the chunks hold more than X-Amz-Decoded-Content-Length says")
		} else if !errors.Is(err, io.EOF) {
			return err
		}
		if value, err := b.chunks.trailer(b.trailer); err != nil {
			return err
		} else if value != "" {
			b.want.Checksum.Value = value
		}
	}
	switch got := b.Digest(); {
	case b.sha256 != nil && !bytes.Equal(b.sha256.Sum(nil), b.wantSHA256):
		return ContentSHA256Mismatch.Errorf("the body is not what was signed")
	case b.want.MD5 != nil && !bytes.Equal(got.MD5, b.want.MD5):
		return BadDigest.Errorf("the body does not match its Content-MD5")
	case b.want.Checksum.Algorithm != "" && got.Checksum != b.want.Checksum:
		return BadDigest.Errorf("the body does not match its %s checksum", got.Checksum.Algorithm)
	}
	return nil
}

// fail remembers an error for later reads. It turns a connection's error into one of S3's.
func (b *Body) fail(err error) error {
	switch _, refused := errors.AsType[*Error](err); {
	case err == nil || refused:
		b.err = err
	case errors.Is(err, os.ErrDeadlineExceeded):
		b.err = RequestTimeout.Errorf("the body has stopped arriving")
	default:
		b.err = IncompleteBody.Errorf("the body is cut short or malformed: %v", err)
	}
	return b.err
}
