package bls12381

import (
	"fmt"
	"sync"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/bls12381/internal/curve"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

type proving struct {
	*prover
	query por.Query
	sum   chunkSum
	// tags are in the order of the query's samples.
	tags []bls.G1Affine

	// adding is shared by calls of Add, so that Finish sees no half-added chunk.
	adding sync.RWMutex
	// mu guards added among those calls.
	mu    sync.Mutex
	added *scheme.Checklist
}

func (p *prover) Prove(query por.Query) por.Proving {
	return &proving{
		prover: p,
		query:  query,
		sum:    newChunkSum(len(p.powers)),
		added:  scheme.NewChecklist(query),
		tags:   make([]bls.G1Affine, len(query.Samples)),
	}
}

func (p *proving) Add(chunk por.Chunk) error {
	if err := scheme.CheckChunks(len(p.powers)*sectorSize, pointSize, chunk); err != nil {
		return err
	}
	// The subgroup was checked at upload, and a damaged tag spoils the proof anyway.
	var tag bls.G1Affine
	if err := decodeUnchecked(&tag, chunk.Tag); err != nil {
		return malformed(fmt.Sprintf("tag of chunk %d", chunk.Index), err)
	}
	p.adding.RLock()
	defer p.adding.RUnlock()
	p.mu.Lock()
	position, err := p.added.Add(chunk.Index)
	p.mu.Unlock()
	if err != nil {
		return err
	}
	p.tags[position] = tag
	p.sum.add(chunk.Data, p.query.Samples[position].Coefficient)
	return nil
}

func (p *proving) Finish(mode por.Mode, context por.Context) ([]byte, error) {
	if err := scheme.CheckMode(mode); err != nil {
		return nil, err
	}
	p.adding.Lock()
	defer p.adding.Unlock()
	if err := p.added.Complete(); err != nil {
		return nil, err
	}
	z := reduce(p.query.Point[:])
	y, quotient := divide(p.sum.coefficients(), &z)
	plain := &opening{sigma: curve.MultiExp(p.tags, weightsOf(p.query)), psi: p.commit(quotient), y: y}
	if mode == por.Plain {
		return plain.bytes(), nil
	}
	return p.key.blind(plain, randomMask(), &z, context), nil
}
