package bls12381

import (
	"fmt"
	"sync"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/parallel"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

type tagCheck struct {
	*prover
	file por.FileID

	mu           sync.Mutex
	tags, hashes bls.G1Affine
	sum          fr.Vector
}

func (p *prover) CheckTags(file por.FileID) por.TagCheck {
	return &tagCheck{prover: p, file: file, sum: make(fr.Vector, len(p.powers))}
}

func (c *tagCheck) Add(chunks []por.Chunk) error {
	if err := scheme.CheckChunks(len(c.powers)*sectorSize, pointSize, chunks...); err != nil {
		return err
	}
	return parallel.Try(len(chunks), batchSize, func(from, to int) error {
		tags, hashes := make([]bls.G1Affine, to-from), make([]bls.G1Affine, to-from)
		weights, sum := make([]fr.Element, to-from), make(fr.Vector, len(c.powers))
		for i, chunk := range chunks[from:to] {
			if err := decodePoint(&tags[i], chunk.Tag); err != nil {
				return malformed(fmt.Sprintf("tag of chunk %d", chunk.Index), err)
			}
			hashes[i], weights[i] = hashIndex(c.file, chunk.Index), randomScalar()
			accumulate(sum, chunk.Data, weights[i])
		}
		tag, hash := multiExp(tags, weights), multiExp(hashes, weights)
		c.mu.Lock()
		defer c.mu.Unlock()
		c.tags.Add(&c.tags, &tag)
		c.hashes.Add(&c.hashes, &hash)
		c.sum.Add(c.sum, sum)
		return nil
	})
}

func (c *tagCheck) Verify() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	signed := multiExp(c.powers, c.sum)
	signed.Add(&signed, &c.hashes).Neg(&signed)
	if product := c.key.pair(c.tags, signed, bls.G1Affine{}); !product.IsOne() {
		return fmt.Errorf("%w: a tag does not match its chunk", por.ErrInvalid)
	}
	return nil
}
