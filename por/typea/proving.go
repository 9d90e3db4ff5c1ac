package typea

import (
	"sync"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
	"github.com/cumulusnet/cumulus/por/typea/internal/curve"
	"github.com/cumulusnet/cumulus/por/typea/internal/fr"
)

type prover struct{ key *publicKey }

type proving struct {
	key     *publicKey
	weights []fr.Element

	mu    sync.Mutex
	added *scheme.Checklist
	tags  []curve.Point
	sums  sectorSums
}

func (p prover) Prove(query por.Query) por.Proving {
	weights := make([]fr.Element, len(query.Samples))
	for i, sample := range query.Samples {
		weights[i] = reduceLimbs(sample.Coefficient[:])
	}
	return &proving{
		key: p.key, weights: weights, added: scheme.NewChecklist(query),
		tags: make([]curve.Point, len(weights)), sums: make(sectorSums, len(p.key.u)),
	}
}

func (p *proving) Add(chunk por.Chunk) error {
	if err := scheme.CheckChunks(len(p.key.u)*sectorSize, tagSize, chunk); err != nil {
		return err
	}
	// A TagCheck has seen to the subgroup, and damage takes a tag off the curve.
	tag, err := decodeTag(chunk, loadPoint)
	if err != nil {
		return err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	i, err := p.added.Add(chunk.Index)
	if err != nil {
		return err
	}
	p.tags[i] = tag
	p.sums.addChunk(chunk.Data, p.weights[i])
	return nil
}

func (p *proving) Finish(mode por.Mode, context por.Context) ([]byte, error) {
	if err := scheme.CheckMode(mode); err != nil {
		return nil, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := p.added.Complete(); err != nil {
		return nil, err
	}
	plain := response{sigma: curve.MultiExp(p.tags, p.weights), mu: p.sums.reduced()}
	if mode == por.Plain {
		return plain.bytes(), nil
	}
	return p.key.blind(plain, p.key.randomMask(), context), nil
}
