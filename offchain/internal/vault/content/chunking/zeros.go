package chunking

import (
	"bytes"
	"io"
)

// zeros is never written to.
var zeros [MinHole]byte

// WriteZeros writes so many zeros.
func WriteZeros(w io.Writer, count int64) error {
	for ; count > 0; count -= int64(len(zeros)) {
		if _, err := w.Write(zeros[:min(count, int64(len(zeros)))]); err != nil {
			return err
		}
	}
	return nil
}

func leadingZeros(data []byte) int {
	const block = 256
	rest := data
	for bytes.HasPrefix(rest, zeros[:block]) {
		rest = rest[block:]
	}
	return len(data) - len(bytes.TrimLeft(rest, "\x00"))
}

func trailingZeros(data []byte) int { return len(data) - len(bytes.TrimRight(data, "\x00")) }

// findHole returns the start and the length of the first run of at least shortest zeros. The length is 0 if there
// is none. Such a run includes one of every shortest bytes, so in other data findHole looks at almost nothing.
func findHole(data []byte, shortest int) (start, length int) {
	for probe := shortest - 1; probe < len(data); probe += shortest {
		if data[probe] != 0 {
			continue
		}
		start = probe - trailingZeros(data[:probe])
		if length = probe - start + leadingZeros(data[probe:]); length >= shortest {
			return start, length
		}
	}
	return 0, 0
}
