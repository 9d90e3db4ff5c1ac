package typea

import (
	"fmt"
	"sync"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/parallel"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
	"github.com/cumulusnet/cumulus/por/typea/internal/curve"
)

// checkWeightSize is the length of a weight in a tag check. A wrong tag passes
// with probability 2^−96, which is beyond the strength of the curve.
const checkWeightSize = 12

// tagCheck is a plain audit of every chunk, with weights that the owner never sees.
type tagCheck struct {
	key  *publicKey
	file por.FileID

	mu   sync.Mutex
	sums sectorSums
	tags curve.Point
	// hashes is χ before its cofactor is cleared.
	hashes curve.Point
}

func (p prover) CheckTags(file por.FileID) por.TagCheck {
	return &tagCheck{key: p.key, file: file, sums: make(sectorSums, len(p.key.u))}
}

func (c *tagCheck) Add(chunks []por.Chunk) error {
	if err := scheme.CheckChunks(len(c.key.u)*sectorSize, tagSize, chunks...); err != nil {
		return err
	}
	return parallel.Try(len(chunks), batchSize, func(from, to int) error { return c.addBatch(chunks[from:to]) })
}

func (c *tagCheck) addBatch(chunks []por.Chunk) (err error) {
	tags, hashes := make([]curve.Point, len(chunks)), make([]curve.Point, len(chunks))
	weights, sums := randomScalars(len(chunks), checkWeightSize), make(sectorSums, len(c.key.u))
	for i, chunk := range chunks {
		// Each tag is tested alone: a part of order 2 would drop out of half of all sums.
		if tags[i], err = decodeTag(chunk, parsePoint); err != nil {
			return err
		}
		hashes[i] = mapIndex(c.file, chunk.Index)
		sums.addChunk(chunk.Data, weights[i])
	}
	tag, hash := curve.MultiExp(tags, weights), curve.MultiExp(hashes, weights)

	c.mu.Lock()
	defer c.mu.Unlock()
	c.tags, c.hashes = c.tags.Add(tag), c.hashes.Add(hash)
	c.sums.add(sums)
	return nil
}

func (c *tagCheck) Verify() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.key.phi(response{c.tags, c.sums.reduced()}, c.hashes.ClearCofactor()).IsOne() {
		return fmt.Errorf("%w: a tag does not match its chunk", por.ErrInvalid)
	}
	return nil
}
