package human

import (
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
)

// FileID reads a file's id in hexadecimal, as text output has it, or in base64, as JSON has it.
func FileID(text string) (id [32]byte, err error) {
	hash, err := Hash(text)
	if err != nil {
		return id, fmt.Errorf("%.80q is not a file id, which is 32 bytes in hexadecimal or base64: `query audit members DEAL` lists a set's", text)
	}
	_, err = hex.Decode(id[:], []byte(hash))
	return id, err
}

// Chunk reads the index of a chunk.
func Chunk(text string) (uint64, error) {
	index, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a chunk: chunks are whole numbers from 0", text)
	}
	return index, nil
}

// Chunks reads indices and ranges of chunks, such as "0-3, 7", in the order given.
// It refuses a list that is empty, names a chunk twice, or has more than most.
func Chunks(text string, most int) (indices []uint64, _ error) {
	seen := make(map[uint64]bool)
	for _, item := range List(text) {
		first, last, err := chunkRange(item)
		if err != nil {
			return nil, err
		}
		if last-first >= uint64(most-len(indices)) {
			return nil, fmt.Errorf("too many chunks: name at most %d", most)
		}
		for offset := range last - first + 1 {
			index := first + offset
			if seen[index] {
				return nil, fmt.Errorf("chunk %d is named twice", index)
			}
			indices, seen[index] = append(indices, index), true
		}
	}
	if len(indices) == 0 {
		return nil, fmt.Errorf("%q names no chunk", text)
	}
	return indices, nil
}

func chunkRange(item string) (first, last uint64, _ error) {
	from, to, isRange := strings.Cut(item, "-")
	if !isRange {
		to = from
	}
	first, firstErr := Chunk(from)
	last, lastErr := Chunk(to)
	if firstErr != nil || lastErr != nil || last < first {
		return 0, 0, fmt.Errorf("%.40q is neither a chunk, which is a whole number from 0, nor a range such as 0-3", item)
	}
	return first, last, nil
}
