package bls12381

import (
	"fmt"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/parallel"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

type prover struct {
	key *publicKey
	// powers are P_j = g1^(α^j) for each sector j.
	powers []bls.G1Affine
}

func (k *publicKey) LoadProver(provingKey []byte) (por.Prover, error) {
	p, err := k.decodeProver(provingKey, func(p *bls.G1Affine, b []byte) error { return decodeUnchecked(p, b) })
	if err != nil {
		return nil, err
	}
	return p, nil
}

func (k *publicKey) ParseProver(provingKey []byte) (por.Prover, error) {
	p, err := k.decodeProver(provingKey, decodePoint)
	if err != nil {
		return nil, err
	}
	weights := make([]fr.Element, k.sectors-1)
	for i := range weights {
		weights[i] = randomScalar()
	}
	higher, lower := multiExp(p.powers[1:], weights), multiExp(p.powers[:len(weights)], weights)
	if product := k.pair(bls.G1Affine{}, higher, *lower.Neg(&lower)); p.powers[0] != g1 || !product.IsOne() {
		return nil, fmt.Errorf("%w: the proving key does not belong to the public key", por.ErrInvalid)
	}
	return p, nil
}

func (k *publicKey) decodeProver(encoded []byte, decode func(*bls.G1Affine, []byte) error) (*prover, error) {
	if err := scheme.CheckLength("proving key", encoded, k.sectors*rawPointSize); err != nil {
		return nil, err
	}
	p := &prover{key: k, powers: make([]bls.G1Affine, k.sectors)}
	return p, parallel.Try(k.sectors, batchSize, func(from, to int) error {
		for j := from; j < to; j++ {
			if err := decode(&p.powers[j], encoded[j*rawPointSize:][:rawPointSize]); err != nil {
				return malformed(fmt.Sprintf("proving key point %d", j), err)
			}
		}
		return nil
	})
}
