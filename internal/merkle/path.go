package merkle

import "math/bits"

// Path returns the audit path of RFC 6962 for one of the leaves: the hashes
// that lead from that leaf to the root, lowest first. index must be in range.
func Path(leaves []Hash, index uint64) []Hash {
	if len(leaves) == 1 {
		return nil
	}
	left := leftLeaves(uint64(len(leaves)))
	if index < left {
		return append(Path(leaves[:left], index), rootOf(leaves[left:]))
	}
	return append(Path(leaves[left:], index-left), rootOf(leaves[:left]))
}

// PathLength is the number of hashes in the path of a leaf, in a tree of count leaves.
func PathLength(index, count uint64) int {
	length := 0
	for ; count > 1; length++ {
		if left := leftLeaves(count); index < left {
			count = left
		} else {
			index, count = index-left, count-left
		}
	}
	return length
}

// Verify reports whether a path shows that the tree with this root and count
// leaves has the leaf at the index.
func Verify(root, leaf Hash, index, count uint64, path []Hash) bool {
	return index < count && len(path) == PathLength(index, count) && climb(leaf, index, count, path) == root
}

// climb returns the root to which a path of the right length leads.
func climb(leaf Hash, index, count uint64, path []Hash) Hash {
	if count == 1 {
		return leaf
	}
	below, sibling := path[:len(path)-1], path[len(path)-1]
	left := leftLeaves(count)
	if index < left {
		return node(climb(leaf, index, left, below), sibling)
	}
	return node(sibling, climb(leaf, index-left, count-left, below))
}

// leftLeaves is the size of the left subtree of a tree with two leaves or more:
// the largest power of two below count.
func leftLeaves(count uint64) uint64 { return 1 << (bits.Len64(count-1) - 1) }

func rootOf(leaves []Hash) Hash {
	var tree Tree
	for _, leaf := range leaves {
		tree.Add(leaf)
	}
	return tree.Root()
}
