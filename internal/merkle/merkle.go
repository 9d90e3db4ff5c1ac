// Package merkle computes the digest of a stored file: the root of a SHA-256
// tree over its chunks and tags, in stored order, shaped as in RFC 6962.
package merkle

import (
	"crypto/sha256"
	"math/bits"

	"github.com/cumulusnet/cumulus/por"
)

const (
	leafPrefix = 0x00
	nodePrefix = 0x01
)

// Hash is a leaf, an inner node or a root.
type Hash = [sha256.Size]byte

// Leaf is SHA-256(0x00 ‖ chunk ‖ tag). It is the dear part of a digest, and may
// be computed on any goroutine.
func Leaf(chunk, tag []byte) Hash {
	h := sha256.New()
	h.Write([]byte{leafPrefix})
	h.Write(chunk)
	h.Write(tag)
	var leaf Hash
	h.Sum(leaf[:0])
	return leaf
}

// Leaves returns the Leaf of each chunk.
func Leaves(chunks []por.Chunk) []Hash {
	leaves := make([]Hash, len(chunks))
	for i := 0; i+1 < len(chunks); i += 2 {
		leaves[i], leaves[i+1] = leafPair(chunks[i], chunks[i+1])
	}
	if last := len(chunks) - 1; last%2 == 0 {
		leaves[last] = Leaf(chunks[last].Data, chunks[last].Tag)
	}
	return leaves
}

// Tree folds leaves into a root in constant memory. The zero value is empty,
// and a copy is independent of the original.
type Tree struct {
	leaves uint64
	// peaks[k] is the root of a full subtree of 2^k leaves, if bit k of leaves is set.
	peaks [64]Hash
}

// Add appends a leaf.
func (t *Tree) Add(leaf Hash) {
	level := 0
	for ; t.hasPeak(level); level++ {
		leaf = node(t.peaks[level], leaf)
		t.peaks[level] = Hash{}
	}
	t.peaks[level] = leaf
	t.leaves++
}

// Len is the number of leaves added.
func (t *Tree) Len() uint64 { return t.leaves }

// Root is the digest of the leaves added so far. More may be added afterwards.
func (t *Tree) Root() Hash {
	if t.leaves == 0 {
		return sha256.Sum256(nil)
	}
	lowest := bits.TrailingZeros64(t.leaves)
	root := t.peaks[lowest]
	for level := lowest + 1; level < len(t.peaks); level++ {
		if t.hasPeak(level) {
			root = node(t.peaks[level], root)
		}
	}
	return root
}

func (t *Tree) hasPeak(level int) bool { return t.leaves>>level&1 == 1 }

func node(left, right Hash) Hash {
	input := [1 + 2*sha256.Size]byte{nodePrefix}
	copy(input[1:], left[:])
	copy(input[1+sha256.Size:], right[:])
	return sha256.Sum256(input[:])
}
