//go:build !purego

package merkle

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/klauspost/cpuid/v2"

	"github.com/cumulusnet/cumulus/por"
)

// Each round of SHA-256 waits for the one before, so one hash leaves the processor's
// SHA instructions idle much of the time. Two at once take little longer than one.

var hasSHA = cpuid.CPU.Supports(cpuid.SHA, cpuid.SSSE3)

// state has the words of SHA-256 in the order in which the instructions want them.
type state [8]uint32

// wordOrder says where a state has the words A to H.
var wordOrder = [8]int{3, 2, 7, 6, 1, 0, 5, 4}

var initialState = state{0x9b05688c, 0x510e527f, 0xbb67ae85, 0x6a09e667, 0x5be0cd19, 0x1f83d9ab, 0xa54ff53a, 0x3c6ef372}

// roundConstants are those of FIPS 180-4.
var roundConstants = [64]uint32{
	0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
	0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
	0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
	0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
	0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
	0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
	0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
	0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
}

// leafPair returns the Leaf of two chunks.
func leafPair(a, b por.Chunk) (Hash, Hash) {
	const block, inFirst = sha256.BlockSize, sha256.BlockSize - 1
	if !hasSHA || len(a.Data) != len(b.Data) || len(a.Tag) != len(b.Tag) || len(a.Data) < inFirst+block {
		return Leaf(a.Data, a.Tag), Leaf(b.Data, b.Tag)
	}
	states := [2]state{initialState, initialState}
	add := func(a, b []byte) { compressPair(&states, &roundConstants, &a[0], &b[0], len(a)/block) }
	// The blocks that lie wholly within the data are not copied.
	end := inFirst + (len(a.Data)-inFirst)/block*block
	add(append([]byte{leafPrefix}, a.Data[:inFirst]...), append([]byte{leafPrefix}, b.Data[:inFirst]...))
	add(a.Data[inFirst:end], b.Data[inFirst:end])
	add(lastBlocks(a, end), lastBlocks(b, end))
	return states[0].sum(), states[1].sum()
}

// lastBlocks returns a chunk's data from an offset on, its tag, and the padding of SHA-256.
func lastBlocks(chunk por.Chunk, from int) []byte {
	const block, lengthSize = sha256.BlockSize, 8
	rest := len(chunk.Data) - from + len(chunk.Tag)
	blocks := make([]byte, (rest+1+lengthSize+block-1)/block*block)
	copy(blocks[copy(blocks, chunk.Data[from:]):], chunk.Tag)
	blocks[rest] = 0x80
	binary.BigEndian.PutUint64(blocks[len(blocks)-lengthSize:], 8*uint64(1+len(chunk.Data)+len(chunk.Tag)))
	return blocks
}

func (s *state) sum() (hash Hash) {
	for i, place := range wordOrder {
		binary.BigEndian.PutUint32(hash[4*i:], s[place])
	}
	return hash
}

// compressPair adds n > 0 blocks from a to the first state, and as many from b to the second.
//
//go:noescape
func compressPair(states *[2]state, constants *[64]uint32, a, b *byte, n int)
