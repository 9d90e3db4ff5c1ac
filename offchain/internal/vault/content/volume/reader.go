package volume

import (
	"bytes"
	"context"
	"crypto/cipher"
	"fmt"
	"io"
)

// Source writes a range of a volume's sealed bytes to w, in order.
type Source func(ctx context.Context, offset, length int64, w io.Writer) error

// From returns a Source that reads a volume from a local file or from memory.
func From(sealed io.ReaderAt) Source {
	return func(_ context.Context, offset, length int64, w io.Writer) error {
		_, err := io.Copy(w, io.NewSectionReader(sealed, offset, length))
		return err
	}
}

// Reader hands out only bytes that it has authenticated. It is safe for concurrent use.
type Reader struct {
	aead   cipher.AEAD
	source Source
	// body is the sealed size without the version byte, and plain is the size of the plaintext.
	body, plain int64
}

// NewReader returns a reader for one volume. It must be given the volume's size as it is stored.
func (k Key) NewReader(id ID, size int64, source Source) Reader {
	body := size - 1
	return Reader{aead: k.aead(id), source: source, body: body, plain: body - segments(body, sealedSegmentSize)*authenticatorSize}
}

// Read writes a range of the plaintext to w.
func (r Reader) Read(ctx context.Context, offset, length int64, w io.Writer) error {
	if offset < 0 || length < 0 || length > r.plain-offset {
		return ErrForged
	}
	if length == 0 {
		return nil
	}
	first := offset / segmentSize
	from, to := first*sealedSegmentSize, min(segments(offset+length, segmentSize)*sealedSegmentSize, r.body)
	o := opener{Reader: r, out: w, segment: first, skip: offset % segmentSize, left: length, buffer: make([]byte, 0, sealedSegmentSize)}
	if err := r.source(ctx, from, to-from, &o); err != nil {
		return err
	}
	if o.left > 0 {
		return ErrForged
	}
	return nil
}

// Index reads the volume's index.
func (r Reader) Index(ctx context.Context) (Index, error) {
	if r.plain < footerSize {
		return Index{}, ErrForged
	}
	// One fetch brings the version, the footer and all of a small index.
	var tail bytes.Buffer
	from := max(r.plain/segmentSize-1, 0) * sealedSegmentSize
	if err := r.source(ctx, from, r.body+1-from, &tail); err != nil {
		return Index{}, err
	}
	if int64(tail.Len()) != r.body+1-from {
		return Index{}, ErrForged
	}
	version := Version(tail.Bytes()[tail.Len()-1])
	if version != Version1 && version != Version2 {
		return Index{}, fmt.Errorf("%w, or by a newer cumulusd: the volume has version %d, and this program reads up to version %d", ErrForged, version, Version2)
	}
	far := r.source
	r.source = func(ctx context.Context, offset, length int64, w io.Writer) error {
		if offset < from {
			return far(ctx, offset, length, w)
		}
		return From(bytes.NewReader(tail.Bytes()))(ctx, offset-from, length, w)
	}

	var end, encoded bytes.Buffer
	if err := r.Read(ctx, r.plain-footerSize, footerSize, &end); err != nil {
		return Index{}, err
	}
	f, err := parseFooter(version, [footerSize]byte(end.Bytes()))
	if err != nil {
		return Index{}, err
	}
	encoded.Grow(int(f.length))
	if err := r.Read(ctx, r.plain-footerSize-f.length, f.length, &encoded); err != nil {
		return Index{}, err
	}
	return f.unpackIndex(encoded.Bytes())
}

// opener decrypts the segments that are written to it, and passes on the wanted range of their plaintext.
type opener struct {
	Reader
	out        io.Writer
	buffer     []byte
	segment    int64
	skip, left int64
}

func (o *opener) Write(sealed []byte) (int, error) {
	total := len(sealed)
	for len(sealed) > 0 {
		rest := o.body - o.segment*sealedSegmentSize
		if rest <= 0 {
			return 0, ErrForged
		}
		size := int(min(rest, sealedSegmentSize))
		count := min(len(sealed), size-len(o.buffer))
		whole := sealed[:count]
		sealed = sealed[count:]
		if count < size {
			if o.buffer = append(o.buffer, whole...); len(o.buffer) < size {
				break
			}
			whole = o.buffer
		}
		plain, err := o.aead.Open(o.buffer[:0], nonce(o.segment, rest <= sealedSegmentSize), whole, nil)
		if err != nil {
			return 0, ErrForged
		}
		plain = plain[o.skip:min(int64(len(plain)), o.skip+o.left)]
		if _, err := o.out.Write(plain); err != nil {
			return 0, err
		}
		o.buffer, o.segment, o.skip, o.left = o.buffer[:0], o.segment+1, 0, o.left-int64(len(plain))
	}
	return total, nil
}
