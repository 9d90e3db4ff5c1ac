package curve

import (
	"math/big"
	"slices"

	"github.com/cumulusnet/cumulus/por/typea/internal/fq"
)

// Map takes a digest to a point of the whole curve. Followed by ClearCofactor
// it is PBC's element_from_hash. The two are apart so that a sum of hashes
// clears the cofactor once.
func Map(digest []byte) Point {
	var stretched []byte
	for counter := byte(0); len(stretched) < fq.Bytes; counter++ {
		stretched = slices.Concat(stretched, digest, []byte{counter})
	}
	start := new(big.Int).SetBytes(stretched[:fq.Bytes])
	if start.Cmp(fq.Modulus()) > 0 {
		start.Rsh(start, 1) // Once is enough, since q > 2^511.
	}
	var x fq.Element
	x.SetBigInt(start)
	for {
		if square := rightSide(&x); square.IsSquare() {
			p, _ := lift(&x, 1)
			return p
		}
		x.Square(&x).Add(&x, &one)
	}
}

// ClearCofactor multiplies p by the cofactor, which takes it into the subgroup.
func (p Point) ClearCofactor() Point {
	product := p.times(cofactor)
	return product.affine()
}
