package kzg

import (
	"fmt"
	"slices"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg/curve"
)

// Opening is the triple (σ, ψ, y): a plain proof, a mask, or a masked proof.
type Opening struct {
	sigma, psi bls.G1Affine
	y          fr.Element
}

func (o *Opening) bytes() []byte { return append(Compress(&o.sigma, &o.psi), o.y.Marshal()...) }

// Proof is a decoded proof of either mode.
type Proof struct {
	Opening
	// gamma is nil in a plain proof.
	gamma *fr.Element
}

// Gamma hashes a private proof's encoded commitment R, and all that the suite
// binds to it, to a big-endian integer.
type Gamma func(commitment []byte) []byte

func (hash Gamma) of(commitment bls.GT) fr.Element { return Reduce(hash(commitment.Marshal())) }

// DecodeProof strictly reads ProofSize(mode) bytes.
func DecodeProof(mode por.Mode, encoded []byte) (*Proof, error) {
	var p Proof
	if mode == por.Private {
		p.gamma = new(fr.Element)
		if err := p.gamma.SetBytesCanonical(encoded[:ScalarSize]); err != nil {
			return nil, Malformed("proof element γ", err)
		}
		encoded = encoded[ScalarSize:]
	}
	if err := DecodePoint(&p.sigma, encoded[:PointSize]); err != nil {
		return nil, Malformed("proof element σ", err)
	}
	if err := DecodePoint(&p.psi, encoded[PointSize:2*PointSize]); err != nil {
		return nil, Malformed("proof element ψ", err)
	}
	if err := p.y.SetBytesCanonical(encoded[2*PointSize:]); err != nil {
		return nil, Malformed("proof element y", err)
	}
	return &p, nil
}

// phi returns φ(σ, ψ, y) / e(χ^c, v) = e(σ, g2) · e(g1^−y · ψ^z · χ^−c, v) · e(ψ^−1, w).
func (k *Key) phi(o *Opening, z fr.Element, chi bls.G1Affine, c fr.Element) bls.GT {
	var negPsi, negChi, negG1 bls.G1Affine
	middle := curve.Combine([]curve.Point{*negG1.Neg(&g1), o.psi, *negChi.Neg(&chi)}, []fr.Element{o.y, z, c})
	return k.pair(o.sigma, middle, *negPsi.Neg(&o.psi))
}

// Encode returns the proof of an opening at z. A private one is blinded afresh.
func (k *Key) Encode(mode por.Mode, plain *Opening, z fr.Element, hash Gamma) []byte {
	if mode == por.Plain {
		return plain.bytes()
	}
	points := curve.BaseMultiples([]fr.Element{randomScalar(), randomScalar()})
	return k.Blind(plain, &Opening{sigma: points[0], psi: points[1], y: randomScalar()}, z, hash)
}

// Blind turns a plain proof into a private one: a proof of knowledge of its
// three elements, whose own elements are uniform if the mask is.
func (k *Key) Blind(plain, mask *Opening, z fr.Element, hash Gamma) []byte {
	gamma := hash.of(k.phi(mask, z, bls.G1Affine{}, fr.Element{}))
	var masked Opening
	masked.sigma.ScalarMultiplication(&plain.sigma, ToBig(&gamma)).Add(&masked.sigma, &mask.sigma)
	masked.psi.ScalarMultiplication(&plain.psi, ToBig(&gamma)).Add(&masked.psi, &mask.psi)
	masked.y.Mul(&plain.y, &gamma).Add(&masked.y, &mask.y)
	return slices.Concat(gamma.Marshal(), masked.bytes())
}

// Check returns an error wrapping por.ErrInvalid unless the proof answers χ and z.
func (k *Key) Check(p *Proof, chi bls.G1Affine, z fr.Element, hash Gamma) error {
	if p.gamma == nil {
		if ratio := k.phi(&p.Opening, z, chi, fr.One()); !ratio.IsOne() {
			return errProofFails
		}
	} else if hash.of(k.phi(&p.Opening, z, chi, *p.gamma)) != *p.gamma {
		return errProofFails
	}
	return nil
}

var errProofFails = fmt.Errorf("%w: the proof fails the pairing check", por.ErrInvalid)
