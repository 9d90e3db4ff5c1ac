package volume

import (
	"bufio"
	"crypto/cipher"
	"io"
)

// Writer seals one volume as a stream.
type Writer struct {
	aead    cipher.AEAD
	out     *bufio.Writer
	plain   []byte
	segment int64
}

// NewWriter starts a volume.
func (k Key) NewWriter(id ID, out io.Writer) *Writer {
	return &Writer{aead: k.aead(id), out: bufio.NewWriterSize(out, 8*sealedSegmentSize)}
}

// Write appends the bytes of blobs.
func (w *Writer) Write(data []byte) (int, error) {
	total := len(data)
	for len(data) > 0 {
		// A full segment is encrypted only when the next byte comes, because the last segment gets a different nonce.
		if len(w.plain) == segmentSize {
			if err := w.seal(w.plain, false); err != nil {
				return total - len(data), err
			}
		}
		for ; len(w.plain) == 0 && len(data) > segmentSize; data = data[segmentSize:] {
			if err := w.seal(data[:segmentSize], false); err != nil {
				return total - len(data), err
			}
		}
		count := min(len(data), segmentSize-len(w.plain))
		w.plain, data = append(w.plain, data[:count]...), data[count:]
	}
	return total, nil
}

// Finish ends the volume with its index, whose blobs are what was written, in order.
func (w *Writer) Finish(index Index) error {
	packed, err := packIndex(index)
	if err != nil {
		return err
	}
	if _, err := w.Write(packed); err != nil {
		return err
	}
	if err := w.seal(w.plain, true); err != nil {
		return err
	}
	if err := w.out.WriteByte(byte(index.Version())); err != nil {
		return err
	}
	return w.out.Flush()
}

func (w *Writer) seal(plain []byte, last bool) error {
	_, err := w.out.Write(w.aead.Seal(w.out.AvailableBuffer(), nonce(w.segment, last), plain, nil))
	w.plain, w.segment = w.plain[:0], w.segment+1
	return err
}
