package succinct

import (
	"fmt"
	"slices"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
	"github.com/cumulusnet/cumulus/por/internal/kzg/curve"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

const claimSize = 2 * kzg.PointSize

// claim starts a proof: χ, and π, which shows that χ = Π H_i^ν_i. Neither
// depends on the data, and either may be the identity.
//
// It binds only those who lack β. The owner can open any χ, so one that has
// passed is good for its own proof alone.
type claim struct{ chi, pi bls.G1Affine }

func (c *claim) bytes() []byte { return kzg.Compress(&c.chi, &c.pi) }

func decodeClaim(encoded []byte) (*claim, error) {
	var c claim
	if err := kzg.DecodePoint(&c.chi, encoded[:kzg.PointSize]); err != nil {
		return nil, kzg.Malformed("proof element χ", err)
	}
	if err := kzg.DecodePoint(&c.pi, encoded[kzg.PointSize:]); err != nil {
		return nil, kzg.Malformed("proof element π", err)
	}
	return &c, nil
}

// zeta is where χ is opened. It hashes χ: whoever knew ζ first could solve for
// a χ that passes.
func (k *publicKey) zeta(context por.Context, challenge por.Challenge, chi *bls.G1Affine) fr.Element {
	return offPoles(scheme.Transcript(suiteName, k.Bytes(), context, slices.Concat(challenge, kzg.Compress(chi))))
}

// claim returns χ = Π H_i^ν_i and π = Π H_i^(−ν_i/(ζ − t_i)), from the marks of the gathered samples.
func (k *publicKey) claim(context por.Context, challenge por.Challenge, parts []por.Part, gathered *kzg.Proving) *claim {
	marks := gathered.Points(markPoint)
	c := &claim{chi: curve.MultiExp(marks, gathered.Weights())}
	zeta := k.zeta(context, challenge, &c.chi)
	c.pi = curve.MultiExp(marks, kzg.Integers(fractions(zeta, parts)))
	c.pi.Neg(&c.pi)
	return c
}

// checkClaim tests e(χ · g1^−r · π^ζ, g2) = e(π, b), for r = Σ ν_i/(ζ − t_i).
func (k *publicKey) checkClaim(c *claim, asked *challenge, zeta fr.Element) error {
	terms := fractions(zeta, asked.parts)
	r := terms.Sum()
	left := curve.Combine([]curve.Point{g1, c.pi}, []fr.Element{*r.Neg(&r), zeta})
	if !k.isBetaTimes(*left.Add(&left, &c.chi), c.pi) {
		return fmt.Errorf("%w: χ is not the product of the sampled marks", por.ErrInvalid)
	}
	return nil
}
