//go:build !amd64 || purego

package merkle

import "github.com/cumulusnet/cumulus/por"

// leafPair returns the Leaf of two chunks.
func leafPair(a, b por.Chunk) (Hash, Hash) { return Leaf(a.Data, a.Tag), Leaf(b.Data, b.Tag) }
