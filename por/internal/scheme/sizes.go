package scheme

import (
	"fmt"

	"github.com/cumulusnet/cumulus/por"
)

// CheckSectors refuses a number of sectors outside [1, most].
func CheckSectors(sectors, most int) error {
	if sectors < 1 || sectors > most {
		return fmt.Errorf("%w: %d sectors in a chunk, want 1 to %d", por.ErrMalformed, sectors, most)
	}
	return nil
}

// CheckLength refuses an encoding of the wrong length.
func CheckLength(what string, encoded []byte, want int) error {
	if len(encoded) != want {
		return fmt.Errorf("%w: %s has %d bytes, want %d", por.ErrMalformed, what, len(encoded), want)
	}
	return nil
}

// CheckChunks refuses chunks whose data or tag has the wrong length.
func CheckChunks(dataSize, tagSize int, chunks ...por.Chunk) error {
	for _, chunk := range chunks {
		if len(chunk.Data) != dataSize || len(chunk.Tag) != tagSize {
			return fmt.Errorf("%w: chunk %d has %d bytes of data and %d of tag, want %d and %d",
				por.ErrMalformed, chunk.Index, len(chunk.Data), len(chunk.Tag), dataSize, tagSize)
		}
	}
	return nil
}

// CheckMode refuses a mode other than Plain and Private.
func CheckMode(mode por.Mode) error {
	if mode != por.Plain && mode != por.Private {
		return fmt.Errorf("%w: unknown proof mode %d", por.ErrMalformed, mode)
	}
	return nil
}
