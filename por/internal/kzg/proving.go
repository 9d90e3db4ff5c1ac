package kzg

import (
	"fmt"
	"sync"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg/curve"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

// TagFormat is a stored tag: some points of one size, of which σ_i is the first.
type TagFormat struct{ Points, PointSize int }

// Size is the length of a tag.
func (f TagFormat) Size() int { return f.Points * f.PointSize }

// Decode returns, for each point of a tag, a list with that point of every
// chunk. They are on the curve, and may be outside G1.
func (f TagFormat) Decode(chunks ...por.Chunk) ([][]bls.G1Affine, error) {
	lists := f.lists(len(chunks))
	for i, chunk := range chunks {
		for k, list := range lists {
			if err := DecodeUnchecked(&list[i], chunk.Tag[k*f.PointSize:][:f.PointSize]); err != nil {
				return nil, MalformedTag(chunk, err)
			}
		}
	}
	return lists, nil
}

func (f TagFormat) lists(chunks int) [][]bls.G1Affine {
	lists := make([][]bls.G1Affine, f.Points)
	for k := range lists {
		lists[k] = make([]bls.G1Affine, chunks)
	}
	return lists
}

// MalformedTag says why a chunk's tag does not decode.
func MalformedTag(chunk por.Chunk, cause error) error {
	return Malformed(fmt.Sprintf("tag of chunk %d", chunk.Index), cause)
}

// Proving gathers the sampled chunks of one query.
type Proving struct {
	prover *Prover
	format TagFormat
	// query has the samples of all parts in a row.
	query por.Query
	sum   chunkSum
	// points are as TagFormat.Decode returns them, in the order of the query's samples.
	points [][]bls.G1Affine

	// adding is shared by calls of Add, so that Open sees no half-added chunk.
	adding sync.RWMutex
	// mu guards the parts' checklists among those calls.
	mu    sync.Mutex
	parts []part
}

// part tracks the samples that fall in one file.
type part struct {
	// first is the place of its first sample in the whole query.
	first int
	added *scheme.Checklist
}

// Gather starts the answer to a query over one file.
func (p *Prover) Gather(query por.Query, format TagFormat) *Proving {
	return p.GatherSet(por.SetQuery{Parts: []por.Part{{Samples: query.Samples}}, Point: query.Point}, format)
}

// GatherSet starts the answer to a query over any number of files.
func (p *Prover) GatherSet(query por.SetQuery, format TagFormat) *Proving {
	whole, parts := por.Query{Point: query.Point}, make([]part, len(query.Parts))
	for n, asked := range query.Parts {
		parts[n] = part{first: len(whole.Samples), added: scheme.NewChecklist(por.Query{Samples: asked.Samples})}
		whole.Samples = append(whole.Samples, asked.Samples...)
	}
	return &Proving{
		prover: p,
		format: format,
		query:  whole,
		sum:    newChunkSum(len(p.powers)),
		parts:  parts,
		points: format.lists(len(whole.Samples)),
	}
}

// Add implements por.Proving.
func (p *Proving) Add(chunk por.Chunk) error { return p.AddTo(0, chunk) }

// AddTo folds in a chunk of the query's part n.
func (p *Proving) AddTo(n int, chunk por.Chunk) error {
	if n < 0 || n >= len(p.parts) {
		return fmt.Errorf("the query has %d parts, and no part %d", len(p.parts), n)
	}
	if err := scheme.CheckChunks(p.prover.ChunkSize(), p.format.Size(), chunk); err != nil {
		return err
	}
	// The subgroup was checked at upload, and a damaged tag spoils the proof anyway.
	tag, err := p.format.Decode(chunk)
	if err != nil {
		return err
	}
	p.adding.RLock()
	defer p.adding.RUnlock()
	p.mu.Lock()
	position, err := p.parts[n].added.Add(chunk.Index)
	p.mu.Unlock()
	if err != nil {
		return err
	}
	position += p.parts[n].first
	for k := range tag {
		p.points[k][position] = tag[k][0]
	}
	p.sum.add(chunk.Data, p.query.Samples[position].Coefficient)
	return nil
}

// Open returns the plain proof and its point z, once every sample is added.
func (p *Proving) Open() (plain *Opening, z fr.Element, err error) {
	p.adding.Lock()
	defer p.adding.Unlock()
	for n, part := range p.parts {
		if err := part.added.Complete(); err != nil {
			if len(p.parts) > 1 {
				err = fmt.Errorf("part %d: %w", n, err)
			}
			return nil, z, err
		}
	}
	z = Reduce(p.query.Point[:])
	y, quotient := divide(p.sum.coefficients(), &z)
	return &Opening{sigma: curve.MultiExp(p.points[0], p.Weights()), psi: p.prover.commit(quotient), y: y}, z, nil
}

// Weights returns the weight ν of each sample.
func (p *Proving) Weights() []curve.Scalar { return WeightsOf(p.query) }

// Points returns point k of each sample's tag. They are final once Open has succeeded.
func (p *Proving) Points(k int) []bls.G1Affine { return p.points[k] }
