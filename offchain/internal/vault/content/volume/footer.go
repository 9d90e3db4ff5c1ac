package volume

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume/volumepb"
)

// footer says how the index in front of it is stored. In version 1 it is the index's length in 8 bytes. In
// version 2 the first of those is the version, which is thus authenticated, and the second is 1 for a compressed index.
type footer struct {
	version    Version
	compressed bool
	length     int64
}

func (f footer) bytes() (b [footerSize]byte) {
	binary.BigEndian.PutUint64(b[:], uint64(f.length))
	if f.version != Version1 {
		b[0] = byte(f.version)
	}
	if f.compressed {
		b[1] = 1
	}
	return b
}

// parseFooter reads the footer of a volume whose last byte claims a version.
func parseFooter(version Version, b [footerSize]byte) (footer, error) {
	f := footer{version: version, compressed: version != Version1 && b[1] == 1, length: int64(binary.BigEndian.Uint32(b[4:]))}
	if f.length > MaxIndexSize || f.bytes() != b {
		return f, ErrForged
	}
	return f, nil
}

// packIndex returns the end of a volume's plaintext: the index and the footer.
func packIndex(index Index) ([]byte, error) {
	f := footer{version: index.Version()}
	var packed []byte
	switch {
	case f.version == Version2:
		if packed = encodeIndex2(nil, index); len(index.Records) > maxRecords || !withinLimit(packed, &volumepb.Index{}) {
			return nil, fmt.Errorf("a volume's index can have at most %d records, and %d entries of all kinds", maxRecords, maxEntries)
		}
	case index.fitsVersion1():
		packed = encodeIndex1(index)
	default:
		return nil, errors.New("the write needs a vault of format 2")
	}
	if len(packed) > MaxIndexSize {
		return nil, fmt.Errorf("a volume's index takes %d bytes, and the most is %d", len(packed), MaxIndexSize)
	}
	if f.version == Version2 && !index.Settings.Uncompressed {
		if frame := encoders().EncodeAll(packed, nil); len(frame) < len(packed) {
			packed, f.compressed = frame, true
		}
	}
	f.length = int64(len(packed))
	end := f.bytes()
	return append(packed, end[:]...), nil
}

// unpackIndex reads the index that the footer describes.
func (f footer) unpackIndex(packed []byte) (_ Index, err error) {
	if f.version == Version1 {
		return decodeIndex1(packed)
	}
	if f.compressed {
		if packed, err = decompressIndex(packed); err != nil {
			return Index{}, err
		}
	}
	return decodeIndex2(packed)
}
