package guard

import (
	"bufio"
	"crypto/sha256"
	"errors"
	"hash"
	"io"
	"strconv"
	"strings"
)

const (
	trailerSignature = "x-amz-trailer-signature"
	// maxTrailerLines allows for a checksum, a signature, and the empty lines that clients put around them.
	maxTrailerLines = 8
)

// chunks decodes the aws-chunked encoding. A chunk's signature is checked
// after its bytes are handed out, so they can be trusted only once Read has returned io.EOF.
type chunks struct {
	in *bufio.Reader
	// verifier is nil if the chunks are not signed.
	verifier *chunkVerifier
	sum      hash.Hash

	begun     bool
	left      int64
	signature string
}

func newChunks(in io.Reader, verifier *chunkVerifier) *chunks {
	return &chunks{in: bufio.NewReader(in), verifier: verifier, sum: sha256.New()}
}

func (c *chunks) Read(into []byte) (int, error) {
	if c.left == 0 {
		if err := c.next(); err != nil {
			return 0, err
		}
	}
	count, err := c.in.Read(into[:min(int64(len(into)), c.left)])
	if c.left -= int64(count); c.verifier != nil {
		c.sum.Write(into[:count])
	}
	return count, unexpected(err)
}

// next ends a chunk and begins another. It returns io.EOF for the empty one that comes last.
func (c *chunks) next() error {
	if c.begun {
		if rest, err := c.line(); err != nil {
			return unexpected(err)
		} else if rest != "" {
			return IncompleteBody.Errorf("a chunk of the body is longer than it says")
		}
		if err := c.verify(); err != nil {
			return err
		}
	}
	line, err := c.line()
	if err != nil {
		return unexpected(err)
	}
	digits, signature, _ := strings.Cut(line, ";chunk-signature=")
	size, err := strconv.ParseUint(digits, 16, 63)
	if err != nil {
		return IncompleteBody.Errorf("a chunk of the body does not start with its size")
	}
	if c.begun, c.left, c.signature = true, int64(size), signature; size > 0 {
		return nil
	}
	if err := c.verify(); err != nil {
		return err
	}
	return io.EOF
}

func (c *chunks) verify() error {
	if c.verifier == nil {
		return nil
	}
	defer c.sum.Reset()
	return c.verifier.verifyChunk(c.sum.Sum(nil), c.signature)
}

// trailer reads all that follows the last chunk: the header that was announced, if any, and no other.
func (c *chunks) trailer(announced string) (value string, err error) {
	var signature string
	for lines := 0; err == nil; lines++ {
		var line string
		if line, err = c.line(); err != nil && !errors.Is(err, io.EOF) {
			return "", err
		}
		switch name, text, _ := strings.Cut(line, ":"); {
		case lines > maxTrailerLines:
			return "", MalformedTrailer.Errorf("the body goes on after its last chunk")
		case line == "":
		case name == trailerSignature:
			signature = strings.Trim(text, " ")
		case announced != "" && strings.EqualFold(name, announced):
			value = strings.Trim(text, " ")
		default:
			return "", MalformedTrailer.Errorf("the trailer has a header that X-Amz-Trailer does not name")
		}
	}
	switch {
	case announced == "":
		return "", nil
	case value == "":
		return "", MalformedTrailer.Errorf("the trailer lacks %s", announced)
	case c.verifier != nil:
		return value, c.verifier.verifyTrailer(strings.ToLower(announced)+":"+value+"\n", signature)
	}
	return value, nil
}

// line reads one line, and fails if it is longer than the reader's buffer.
func (c *chunks) line() (string, error) {
	line, err := c.in.ReadSlice('\n')
	return strings.TrimRight(string(line), "\r\n"), err
}

func unexpected(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}
