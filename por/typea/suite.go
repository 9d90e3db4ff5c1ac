// Package typea is the proof suite of the Cumulus paper: Shacham-Waters tags on
// the symmetric Type A pairing of the PBC library, with which it interoperates.
//
// It offers about 80 bits of security at best, its keys and proofs grow with
// the sectors, and its arithmetic is not constant-time. Use package bls12381 for
// data that matters. docs/type-a.md gives the scheme and every encoding.
package typea

import (
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/typea/internal/curve"
)

const (
	suiteName = "type-a"
	// sectorSize is the most whole bytes that are always below the group order.
	sectorSize = 19
	maxSectors = 1000
	scalarSize = 20
	// Keys and tags hold whole points, because a square root for each would
	// cost more than all the rest of verifying or proving.
	tagSize = curve.PointSize

	// batchSize is the most points in one parallel task.
	batchSize = 256
)

// Suite returns the suite named "type-a".
func Suite() por.Suite { return suite{} }

type suite struct{}

func (suite) Name() string                  { return suiteName }
func (suite) SectorSize() int               { return sectorSize }
func (suite) MaxSectors() int               { return maxSectors }
func (suite) TagSize() int                  { return tagSize }
func (suite) PublicKeySize(sectors int) int { return (2 + sectors) * curve.PointSize }
func (suite) ProvingKeySize(int) int        { return 0 }

func (suite) ProofSize(mode por.Mode, sectors int) int {
	size := curve.CompressedSize + sectors*scalarSize
	if mode == por.Private {
		size += scalarSize
	}
	return size
}
