package kzg

import (
	"fmt"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg/curve"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

// Prover is a proving key.
type Prover struct {
	key *Key
	// powers are P_j = g1^(α^j) for each sector j.
	powers []bls.G1Affine
}

// ParseProver decodes a proving key, and checks that it belongs to k.
func (k *Key) ParseProver(provingKey []byte) (*Prover, error) {
	p, err := k.LoadProver(provingKey)
	if err != nil {
		return nil, err
	}
	var members curve.Membership
	if members.Add(p.powers...); !members.Holds() {
		return nil, Malformed("proving key", ErrNotInSubgroup)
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

// LoadProver decodes a proving key that ParseProver has accepted before.
func (k *Key) LoadProver(encoded []byte) (*Prover, error) {
	if err := scheme.CheckLength("proving key", encoded, k.sectors*RawPointSize); err != nil {
		return nil, err
	}
	powers := make([]bls.G1Affine, k.sectors)
	for j := range powers {
		if err := DecodeUnchecked(&powers[j], encoded[j*RawPointSize:][:RawPointSize]); err != nil {
			return nil, Malformed(fmt.Sprintf("proving key point %d", j), err)
		}
	}
	return &Prover{key: k, powers: powers}, nil
}

// commit returns g1^f(α).
func (p *Prover) commit(f fr.Vector) bls.G1Affine {
	return curve.MultiExp(p.powers, Integers(f))
}

// ChunkSize is the length of a chunk's data.
func (p *Prover) ChunkSize() int { return len(p.powers) * SectorSize }
