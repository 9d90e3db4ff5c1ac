package bls12381

import (
	"sync"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
	"github.com/cumulusnet/cumulus/por/internal/kzg/curve"
	"github.com/cumulusnet/cumulus/por/internal/parallel"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

type tagCheck struct {
	file      por.FileID
	chunkSize int
	equation  *kzg.TagEquation

	mu sync.Mutex
	// hashes is Π H_i^ρ_i, before the cofactor is cleared.
	hashes curve.Product
}

func (p prover) CheckTags(file por.FileID) por.TagCheck {
	return &tagCheck{file: file, chunkSize: p.ChunkSize(), equation: p.NewTagEquation()}
}

func (c *tagCheck) Add(chunks []por.Chunk) error {
	if err := scheme.CheckChunks(c.chunkSize, tagFormat.Size(), chunks...); err != nil {
		return err
	}
	return parallel.Try(len(chunks), kzg.BatchSize, func(from, to int) error { return c.add(chunks[from:to]) })
}

func (c *tagCheck) add(chunks []por.Chunk) error {
	tags := make([]bls.G1Affine, len(chunks))
	for i, chunk := range chunks {
		if err := kzg.DecodePoint(&tags[i], chunk.Tag); err != nil {
			return kzg.MalformedTag(chunk, err)
		}
	}
	hashes := hashIndices(c.file, len(chunks), func(i int) uint64 { return chunks[i].Index })
	weights := c.equation.Add(chunks, tags)

	c.mu.Lock()
	defer c.mu.Unlock()
	c.hashes.Add(hashes, weights)
	return nil
}

func (c *tagCheck) Verify() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	product := c.hashes.Value()
	return c.equation.Check(*product.ClearCofactor(&product))
}
