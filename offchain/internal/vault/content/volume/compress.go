package volume

import (
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/cumulusnet/cumulus/offchain/internal/must"
)

const (
	// maxCoders bounds how many blobs are compressed or decompressed at once. Each coder keeps some megabytes.
	maxCoders = 8
	// Compression pays if it saves more than one part in leastSaving.
	leastSaving = 32
	// MayCompress looks at so many stretches of so many bytes.
	samples, sampleSize = 16, 1 << 10
)

var errFrame = fmt.Errorf("%w: compressed bytes do not give content of the stated size", ErrForged)

// A frame has no checksum, because the volume's cipher and the blob's hash cover it. It always states its content's size.
// Content without repeats, such as base64, shrinks only if the encoder codes literals on their own too.
var encoders = sync.OnceValue(func() *zstd.Encoder {
	return must.Succeed(zstd.NewWriter(nil, zstd.WithEncoderCRC(false), zstd.WithSingleSegment(true), zstd.WithWindowSize(2<<20),
		zstd.WithAllLitEntropyCompression(true), zstd.WithEncoderConcurrency(min(runtime.GOMAXPROCS(0), maxCoders))))
})

// The decoders stop at the capacity of the buffer that they are given.
var decoders = sync.OnceValue(func() *zstd.Decoder {
	return must.Succeed(zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true), zstd.WithDecoderMaxMemory(MaxIndexSize),
		zstd.WithDecoderConcurrency(min(runtime.GOMAXPROCS(0), maxCoders))))
})

// Decompress returns the content of a zstd frame, in buffer if that has room.
// It refuses a frame that does not give exactly size bytes, and stops as soon as it has given more.
func Decompress(buffer, frame []byte, size int64) ([]byte, error) {
	buffer = slices.Grow(buffer[:0], int(size))
	content, err := decoders().DecodeAll(frame, buffer[:0:size])
	if err != nil || int64(len(content)) != size {
		return nil, errFrame
	}
	return buffer[:size], nil
}

// decompressIndex takes the size from the frame's header.
func decompressIndex(frame []byte) ([]byte, error) {
	var header zstd.Header
	if err := header.Decode(frame); err != nil || !header.HasFCS || header.FrameContentSize > MaxIndexSize {
		return nil, errFrame
	}
	return Decompress(nil, frame, int64(header.FrameContentSize))
}

// Compress returns content as a zstd frame, in buffer if that has room. It reports whether the frame is
// worth storing: a reader can take any range of plain content, but must fetch a whole frame.
func Compress(buffer, content []byte) (frame []byte, pays bool) {
	frame = encoders().EncodeAll(content, buffer[:0])
	return frame, len(frame) < len(content)-len(content)/leastSaving
}

// MayCompress guesses whether Compress pays for large content, from a sample that is spread
// over it. For a blob of 1 MiB that is a sixty-fourth of the work. Small content is always worth a try.
func MayCompress(content []byte) bool {
	if len(content) <= 4*samples*sampleSize {
		return true
	}
	s := samplePool.Get().(*sample)
	defer samplePool.Put(s)
	for i := range samples {
		copy(s.content[i*sampleSize:][:sampleSize], content[i*(len(content)-sampleSize)/(samples-1):])
	}
	frame, _ := Compress(s.frame[:], s.content[:])
	return len(frame) < len(s.content)
}

type sample struct {
	content [samples * sampleSize]byte
	frame   [(samples + 1) * sampleSize]byte
}

var samplePool = sync.Pool{New: func() any { return new(sample) }}
