package layout

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
)

// orderRounds is over 8 rounds for each bit of the largest chunk count, and
// costs a few microseconds a chunk.
const orderRounds = 256

const (
	pivotDomain = 0
	coinDomain  = 1
)

// order is a keyed permutation of [0, n) that needs no table: the swap-or-not
// shuffle of Hoang, Morris and Rogaway, which unlike a Feistel network is made
// for small domains of any size. Each round pairs x with pivot − x, and a keyed
// coin decides whether the pair swaps.
type order struct {
	n      uint64
	block  cipher.Block
	pivots [orderRounds]uint64
}

func newOrder(block cipher.Block, n uint64) *order {
	o := &order{n: n, block: block}
	var scratch [aes.BlockSize]byte
	for round := range o.pivots {
		o.pivots[round] = o.random(&scratch, pivotDomain, round, 0) % n
	}
	return o
}

// index is where a slot is stored.
func (o *order) index(slot uint64) uint64 {
	var scratch [aes.BlockSize]byte
	for round := range orderRounds {
		slot = o.swap(&scratch, round, slot)
	}
	return slot
}

// slot is the inverse of index.
func (o *order) slot(index uint64) uint64 {
	var scratch [aes.BlockSize]byte
	for round := orderRounds - 1; round >= 0; round-- {
		index = o.swap(&scratch, round, index)
	}
	return index
}

func (o *order) swap(scratch *[aes.BlockSize]byte, round int, x uint64) uint64 {
	partner := (o.pivots[round] + o.n - x) % o.n
	if o.random(scratch, coinDomain, round, max(x, partner))&1 == 1 {
		return partner
	}
	return x
}

func (o *order) random(scratch *[aes.BlockSize]byte, domain uint32, round int, x uint64) uint64 {
	binary.BigEndian.PutUint32(scratch[0:], domain)
	binary.BigEndian.PutUint32(scratch[4:], uint32(round))
	binary.BigEndian.PutUint64(scratch[8:], x)
	o.block.Encrypt(scratch[:], scratch[:])
	return binary.BigEndian.Uint64(scratch[:])
}
