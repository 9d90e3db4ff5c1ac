package bls12381

import (
	"fmt"
	"sync"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

type proving struct {
	*prover
	query por.Query

	mu      sync.Mutex
	added   *scheme.Checklist
	tags    []bls.G1Affine
	weights []fr.Element
	sum     fr.Vector
}

func (p *prover) Prove(query por.Query) por.Proving {
	n := len(query.Samples)
	return &proving{
		prover: p, query: query, added: scheme.NewChecklist(query),
		tags: make([]bls.G1Affine, n), weights: make([]fr.Element, n), sum: make(fr.Vector, len(p.powers)),
	}
}

func (p *proving) Add(chunk por.Chunk) error {
	if err := scheme.CheckChunks(len(p.powers)*sectorSize, pointSize, chunk); err != nil {
		return err
	}
	var tag bls.G1Affine
	if err := decodeUnchecked(&tag, chunk.Tag); err != nil {
		return malformed(fmt.Sprintf("tag of chunk %d", chunk.Index), err)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	i, err := p.added.Add(chunk.Index)
	if err != nil {
		return err
	}
	p.tags[i], p.weights[i] = tag, weightOf(p.query.Samples[i].Coefficient)
	accumulate(p.sum, chunk.Data, p.weights[i])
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
	z := reduce(p.query.Point[:])
	y, quotient := divide(p.sum, &z)
	plain := &opening{sigma: multiExp(p.tags, p.weights), psi: multiExp(p.powers[:len(quotient)], quotient), y: y}
	if mode == por.Plain {
		return plain.bytes(), nil
	}
	return p.key.blind(plain, randomMask(), &z, context), nil
}
