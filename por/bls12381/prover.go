package bls12381

import (
	"fmt"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/bls12381/internal/curve"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

type prover struct {
	key *publicKey
	// powers are P_j = g1^(α^j) for each sector j.
	powers []bls.G1Affine
}

func (k *publicKey) LoadProver(provingKey []byte) (por.Prover, error) {
	p, err := k.decodeProver(provingKey)
	if err != nil {
		return nil, err
	}
	return p, nil
}

func (k *publicKey) ParseProver(provingKey []byte) (por.Prover, error) {
	p, err := k.decodeProver(provingKey)
	if err != nil {
		return nil, err
	}
	if !bls.IsInSubGroupBatchG1(p.powers) {
		return nil, malformed("proving key", errNotInSubgroup)
	}
	// One random combination checks e(P_(j+1), v) = e(P_j, w) for every j.
	weights := make([]curve.Scalar, k.sectors-1)
	for j := range weights {
		weights[j] = scalarOf(randomWeight())
	}
	higher, lower := curve.MultiExp(p.powers[1:], weights), curve.MultiExp(p.powers, weights)
	if product := k.pair(bls.G1Affine{}, higher, *lower.Neg(&lower)); p.powers[0] != g1 || !product.IsOne() {
		return nil, fmt.Errorf("%w: the proving key does not belong to the public key", por.ErrInvalid)
	}
	return p, nil
}

func (k *publicKey) decodeProver(encoded []byte) (*prover, error) {
	if err := scheme.CheckLength("proving key", encoded, k.sectors*rawPointSize); err != nil {
		return nil, err
	}
	powers := make([]bls.G1Affine, k.sectors)
	for j := range powers {
		if err := decodeUnchecked(&powers[j], encoded[j*rawPointSize:][:rawPointSize]); err != nil {
			return nil, malformed(fmt.Sprintf("proving key point %d", j), err)
		}
	}
	return &prover{key: k, powers: powers}, nil
}

// commit returns g1^f(α).
func (p *prover) commit(f fr.Vector) bls.G1Affine {
	scalars := make([]curve.Scalar, len(f))
	for j := range f {
		scalars[j] = f[j].Bits()
	}
	return curve.MultiExp(p.powers, scalars)
}
