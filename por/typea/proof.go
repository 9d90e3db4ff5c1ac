package typea

import (
	"fmt"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
	"github.com/cumulusnet/cumulus/por/typea/internal/curve"
	"github.com/cumulusnet/cumulus/por/typea/internal/fr"
)

var errProofFails = fmt.Errorf("%w: the proof fails the pairing check", por.ErrInvalid)

// response is the pair (σ, μ): a plain proof, a mask, or a masked proof.
type response struct {
	sigma curve.Point
	mu    []fr.Element
}

func (r response) bytes() []byte {
	encoded := r.sigma.Compressed()
	for _, mu := range r.mu {
		encoded = appendScalar(encoded, mu)
	}
	return encoded
}

// decodeResponse takes an encoding of the right length. σ may be the identity,
// for an owner can choose right tags that cancel.
func decodeResponse(encoded []byte) (response, error) {
	sigma, err := curve.Decompress(encoded[:curve.CompressedSize])
	if err == nil && !sigma.InSubgroup() {
		err = errNotInSubgroup
	}
	if err != nil {
		return response{}, malformed("proof element σ", err)
	}
	sums := encoded[curve.CompressedSize:]
	mu := make([]fr.Element, len(sums)/scalarSize)
	for j := range mu {
		if mu[j], err = decodeScalar(sums[j*scalarSize:]); err != nil {
			return response{}, malformed(fmt.Sprintf("proof element μ_%d", j+1), err)
		}
	}
	return response{sigma, mu}, nil
}

// phi returns φ(σ, μ) / e(χ, v) = e(σ, g) / e(χ · Π u_j^μ_j, v).
func (k *publicKey) phi(r response, chi curve.Point) curve.GT {
	signed := curve.MultiExp(k.u, r.mu).Add(chi)
	return curve.Pair([2]curve.Point{r.sigma, k.g}, [2]curve.Point{signed.Neg(), k.v})
}

func (k *publicKey) gamma(context por.Context, commitment curve.GT) fr.Element {
	return reduce(scheme.Gamma(suiteName, k.Bytes(), context, commitment.Bytes()))
}

// blind turns a plain proof into a private one: a proof of knowledge of σ and
// μ, whose own elements are uniform whatever the chunks hold.
func (k *publicKey) blind(plain, mask response, context por.Context) []byte {
	gamma := k.gamma(context, k.phi(mask, curve.Point{}))
	masked := response{sigma: plain.sigma.Mul(gamma).Add(mask.sigma), mu: make([]fr.Element, len(k.u))}
	for j := range masked.mu {
		masked.mu[j].Mul(&plain.mu[j], &gamma).Add(&masked.mu[j], &mask.mu[j])
	}
	return append(appendScalar(nil, gamma), masked.bytes()...)
}

func (k *publicKey) randomMask() response {
	scalars := randomScalars(1+len(k.u), wideSize)
	return response{sigma: k.g.Mul(scalars[0]), mu: scalars[1:]}
}

func (k *publicKey) Verify(mode por.Mode, context por.Context, challenge por.Challenge, proof []byte) error {
	if err := scheme.CheckMode(mode); err != nil {
		return err
	}
	if err := scheme.CheckLength("proof", proof, suite{}.ProofSize(mode, len(k.u))); err != nil {
		return err
	}
	chi, err := curve.Decode(challenge)
	if err != nil {
		return malformed("challenge", err)
	}
	r, err := decodeResponse(proof[len(proof)-suite{}.ProofSize(por.Plain, len(k.u)):])
	if err != nil {
		return err
	}
	if mode == por.Plain {
		if !k.phi(r, chi).IsOne() {
			return errProofFails
		}
		return nil
	}
	gamma, err := decodeScalar(proof)
	if err != nil {
		return malformed("proof element γ", err)
	}
	if k.gamma(context, k.phi(r, chi.Mul(gamma))) != gamma {
		return errProofFails
	}
	return nil
}
