package bls12381

import (
	"fmt"
	"sync"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/bls12381/internal/curve"
	"github.com/cumulusnet/cumulus/por/internal/parallel"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

// foldSize is how many tags wait for one multi-exponentiation, whose cost for
// each point falls with their number.
const foldSize = 512

// tagCheck tests e(Π σ_i^ρ_i, g2) = e(Π H_i^ρ_i · g1^F(α), v), where F = Σ ρ_i f_i
// and the weights ρ_i are random.
type tagCheck struct {
	*prover
	file por.FileID
	sum  chunkSum

	mu sync.Mutex
	// The two products are those of tags and of hashes by weights.
	tags, hashes []bls.G1Affine
	weights      []curve.Scalar
}

func (p *prover) CheckTags(file por.FileID) por.TagCheck {
	return &tagCheck{prover: p, file: file, sum: newChunkSum(len(p.powers))}
}

func (c *tagCheck) Add(chunks []por.Chunk) error {
	if err := scheme.CheckChunks(len(c.powers)*sectorSize, pointSize, chunks...); err != nil {
		return err
	}
	return parallel.Try(len(chunks), batchSize, func(from, to int) error { return c.add(chunks[from:to]) })
}

func (c *tagCheck) add(chunks []por.Chunk) error {
	tags := make([]bls.G1Affine, len(chunks))
	for i, chunk := range chunks {
		if err := decodePoint(&tags[i], chunk.Tag); err != nil {
			return malformed(fmt.Sprintf("tag of chunk %d", chunk.Index), err)
		}
	}
	hashes := hashIndices(c.file, len(chunks), func(i int) uint64 { return chunks[i].Index })
	weights := make([]curve.Scalar, len(chunks))
	for i, chunk := range chunks {
		weight := randomWeight()
		c.sum.add(chunk.Data, weight)
		weights[i] = scalarOf(weight)
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	c.tags, c.hashes, c.weights = append(c.tags, tags...), append(c.hashes, hashes...), append(c.weights, weights...)
	if len(c.weights) >= foldSize {
		c.fold()
	}
	return nil
}

// fold replaces each list by its product, with weight 1.
func (c *tagCheck) fold() {
	c.tags = append(c.tags[:0], curve.MultiExp(c.tags, c.weights))
	c.hashes = append(c.hashes[:0], curve.MultiExp(c.hashes, c.weights))
	c.weights = append(c.weights[:0], curve.Scalar{1})
}

func (c *tagCheck) Verify() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.fold()
	commitment := c.commit(c.sum.coefficients())
	var signed bls.G1Affine
	signed.ClearCofactor(&c.hashes[0]).Add(&signed, &commitment).Neg(&signed)
	if product := c.key.pair(c.tags[0], signed, bls.G1Affine{}); !product.IsOne() {
		return fmt.Errorf("%w: a tag does not match its chunk", por.ErrInvalid)
	}
	return nil
}
