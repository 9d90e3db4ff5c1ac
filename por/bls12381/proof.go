package bls12381

import (
	"fmt"
	"slices"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

// opening is the triple (σ, ψ, y): a plain proof, a mask, or a masked proof.
type opening struct {
	sigma, psi bls.G1Affine
	y          fr.Element
}

func (o *opening) bytes() []byte {
	sigma, psi, y := o.sigma.Bytes(), o.psi.Bytes(), o.y.Bytes()
	return slices.Concat(sigma[:], psi[:], y[:])
}

func decodeOpening(encoded []byte) (*opening, error) {
	var o opening
	if err := decodePoint(&o.sigma, encoded[:pointSize]); err != nil {
		return nil, malformed("proof element σ", err)
	}
	if err := decodePoint(&o.psi, encoded[pointSize:2*pointSize]); err != nil {
		return nil, malformed("proof element ψ", err)
	}
	if err := o.y.SetBytesCanonical(encoded[2*pointSize:]); err != nil {
		return nil, malformed("proof element y", err)
	}
	return &o, nil
}

// phi returns φ(σ, ψ, y) / e(χ, v) = e(σ, g2) · e(g1^−y · ψ^z · χ^−1, v) · e(ψ^−1, w).
func (k *publicKey) phi(o *opening, z *fr.Element, chi *bls.G1Affine) bls.GT {
	var middle, value, negPsi bls.G1Affine
	value.ScalarMultiplicationBase(toBig(&o.y))
	middle.ScalarMultiplication(&o.psi, toBig(z)).Sub(&middle, &value).Sub(&middle, chi)
	return k.pair(o.sigma, middle, *negPsi.Neg(&o.psi))
}

func (k *publicKey) gamma(context por.Context, commitment bls.GT) fr.Element {
	return reduce(scheme.Gamma(suiteName, k.Bytes(), context, commitment.Marshal()))
}

// blind turns a plain proof into a private one: a proof of knowledge of its
// three elements, whose own elements are uniform whatever the chunks hold.
func (k *publicKey) blind(plain, mask *opening, z *fr.Element, context por.Context) []byte {
	gamma := k.gamma(context, k.phi(mask, z, new(bls.G1Affine)))
	var masked opening
	masked.sigma.ScalarMultiplication(&plain.sigma, toBig(&gamma)).Add(&masked.sigma, &mask.sigma)
	masked.psi.ScalarMultiplication(&plain.psi, toBig(&gamma)).Add(&masked.psi, &mask.psi)
	masked.y.Mul(&plain.y, &gamma).Add(&masked.y, &mask.y)
	return slices.Concat(gamma.Marshal(), masked.bytes())
}

func randomMask() *opening {
	a, b := randomScalar(), randomScalar()
	mask := &opening{y: randomScalar()}
	mask.sigma.ScalarMultiplicationBase(toBig(&a))
	mask.psi.ScalarMultiplicationBase(toBig(&b))
	return mask
}

func (k *publicKey) Verify(mode por.Mode, context por.Context, challenge por.Challenge, proof []byte) error {
	if err := scheme.CheckMode(mode); err != nil {
		return err
	}
	if err := scheme.CheckLength("proof", proof, suite{}.ProofSize(mode, k.sectors)); err != nil {
		return err
	}
	chi, z, err := decodeChallenge(challenge)
	if err != nil {
		return err
	}
	o, err := decodeOpening(proof[len(proof)-plainProofSize:])
	if err != nil {
		return err
	}
	if mode == por.Plain {
		if ratio := k.phi(o, &z, &chi); !ratio.IsOne() {
			return errProofFails
		}
		return nil
	}
	var gamma fr.Element
	if err := gamma.SetBytesCanonical(proof[:scalarSize]); err != nil {
		return malformed("proof element γ", err)
	}
	chi.ScalarMultiplication(&chi, toBig(&gamma))
	if k.gamma(context, k.phi(o, &z, &chi)) != gamma {
		return errProofFails
	}
	return nil
}

var errProofFails = fmt.Errorf("%w: the proof fails the pairing check", por.ErrInvalid)
