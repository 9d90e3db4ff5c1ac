package succinct

import (
	"fmt"
	"math/bits"
	"sync"

	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
	"github.com/cumulusnet/cumulus/por/internal/kzg/curve"
	"github.com/cumulusnet/cumulus/por/internal/parallel"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

// tagCheck makes three separate tests: that all points are in G1, that each
// H_i^(β − t_i) is g1, and that each σ_i signs its mark and chunk. The last two
// take a combination with the same secret weights ρ_i.
type tagCheck struct {
	prover
	file     por.FileID
	equation *kzg.TagEquation

	mu      sync.Mutex
	members curve.Membership
	// marks is Π H_i^ρ_i, and indexed Π H_i^(i·ρ_i), whose scalars are far
	// shorter than those of Π H_i^(t_i·ρ_i).
	marks, indexed curve.Product
	// total is Σ ρ_i.
	total fr.Element
}

func (p prover) CheckTags(file por.FileID) por.TagCheck {
	return &tagCheck{prover: p, file: file, equation: p.NewTagEquation()}
}

func (c *tagCheck) Add(chunks []por.Chunk) error {
	if err := scheme.CheckChunks(c.ChunkSize(), tagFormat.Size(), chunks...); err != nil {
		return err
	}
	return parallel.Try(len(chunks), kzg.BatchSize, func(from, to int) error { return c.add(chunks[from:to]) })
}

func (c *tagCheck) add(chunks []por.Chunk) error {
	points, err := tagFormat.Decode(chunks...)
	if err != nil {
		return err
	}
	weights := c.equation.Add(chunks, points[sigmaPoint])

	c.mu.Lock()
	defer c.mu.Unlock()
	indexed := make([]curve.Scalar, len(weights))
	for i, weight := range weights {
		indexed[i] = timesIndex(weight, chunks[i].Index)
		rho := kzg.FromLimbs(por.Coefficient(weight[:]))
		c.total.Add(&c.total, &rho)
	}
	c.members.Add(points[sigmaPoint]...)
	c.members.Add(points[markPoint]...)
	c.marks.Add(points[markPoint], weights)
	c.indexed.Add(points[markPoint], indexed)
	return nil
}

// timesIndex multiplies a weight below 2^128.
func timesIndex(weight curve.Scalar, index uint64) curve.Scalar {
	carried, low := bits.Mul64(weight[0], index)
	high, middle := bits.Mul64(weight[1], index)
	middle, carry := bits.Add64(middle, carried, 0)
	return curve.Scalar{low, middle, high + carry}
}

func (c *tagCheck) Verify() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.members.Holds() {
		return kzg.Malformed("a tag", kzg.ErrNotInSubgroup)
	}
	// Π H_i^(β·ρ_i) = g1^Σρ_i · Π H_i^(t_i·ρ_i)
	marks, indexed := c.marks.Value(), c.indexed.Value()
	right := curve.Combine([]curve.Point{g1, marks}, []fr.Element{c.total, firstPole(c.file)})
	if !c.key.isBetaTimes(*right.Add(&right, &indexed), marks) {
		return fmt.Errorf("%w: a tag's mark does not match its index", por.ErrInvalid)
	}
	return c.equation.Check(marks)
}
