package kzg

import (
	"fmt"
	"sync"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg/curve"
)

// TagEquation is e(Π σ_i^ρ_i, g2) = e(Π H_i^ρ_i · g1^F(α), v), where F = Σ ρ_i f_i
// and the weights ρ_i are random. The suite keeps the product of the H_i. It is
// safe for concurrent use.
type TagEquation struct {
	prover *Prover
	sum    chunkSum

	mu   sync.Mutex
	tags curve.Product
}

// NewTagEquation starts with no chunk.
func (p *Prover) NewTagEquation() *TagEquation {
	return &TagEquation{prover: p, sum: newChunkSum(len(p.powers))}
}

// Add folds in chunks of the right length with their σ_i, and returns the
// weights that it drew, each below 2^128. They must stay secret.
func (e *TagEquation) Add(chunks []por.Chunk, tags []bls.G1Affine) []curve.Scalar {
	weights := make([]curve.Scalar, len(chunks))
	for i, chunk := range chunks {
		weight := randomWeight()
		e.sum.add(chunk.Data, weight)
		weights[i] = scalarOf(weight)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.tags.Add(tags, weights)
	return weights
}

// Check returns an error wrapping por.ErrInvalid unless the equation holds with
// the given Π H_i^ρ_i.
func (e *TagEquation) Check(product bls.G1Affine) error {
	e.mu.Lock()
	defer e.mu.Unlock()
	signed := e.prover.commit(e.sum.coefficients())
	signed.Add(&signed, &product).Neg(&signed)
	if ratio := e.prover.key.pair(e.tags.Value(), signed, bls.G1Affine{}); !ratio.IsOne() {
		return fmt.Errorf("%w: a tag does not match its chunk", por.ErrInvalid)
	}
	return nil
}
