package portest

import (
	"math/big"
	"slices"

	"github.com/cumulusnet/cumulus/por"
)

func integer(bigEndian []byte) *big.Int { return new(big.Int).SetBytes(bigEndian) }

func difference(a, b []byte) *big.Int { return new(big.Int).Sub(integer(a), integer(b)) }

// Weight returns a coefficient as an integer.
func Weight(coefficient por.Coefficient) *big.Int {
	weight := new(big.Int)
	for _, limb := range slices.Backward(coefficient[:]) {
		weight.Lsh(weight, 64).Or(weight, new(big.Int).SetUint64(limb))
	}
	return weight
}

// sectors returns every sector of a file as an encoded scalar.
func (s Subject) sectors(f *File) [][]byte {
	var sectors [][]byte
	for _, chunk := range f.Chunks {
		for sector := range slices.Chunk(slices.Clone(chunk.Data), s.Suite.SectorSize()) {
			if s.LittleEndian {
				slices.Reverse(sector)
			}
			sectors = append(sectors, s.encode(integer(sector)))
		}
	}
	return sectors
}

// recoverSectors runs rounds until the observed sums, taken for those of plain
// proofs, determine every sector. It uses only the file's public dimensions.
func (s Subject) recoverSectors(f *File, observe func(Round) [][]byte) [][]byte {
	unknowns := len(f.Chunks) * f.Sectors
	solved := make([][]*big.Int, unknowns)
	for number := uint32(1); slices.ContainsFunc(solved, func(row []*big.Int) bool { return row == nil }); number++ {
		round := f.Round(number, 3)
		for k, sum := range observe(round) {
			s.eliminate(solved, append(s.equation(f, round.Query, k), integer(sum)))
		}
	}
	sectors := make([][]byte, unknowns)
	for i, row := range solved {
		sectors[i] = s.encode(row[unknowns])
	}
	return sectors
}

// equation returns the factor of each sector in a plain proof's k-th sum.
func (s Subject) equation(f *File, query por.Query, k int) []*big.Int {
	row := make([]*big.Int, len(f.Chunks)*f.Sectors)
	for i := range row {
		row[i] = new(big.Int)
	}
	for _, sample := range query.Samples {
		factors := row[sample.Index*uint64(f.Sectors):][:f.Sectors]
		if !s.Folded {
			factors[k] = Weight(sample.Coefficient)
			continue
		}
		for j, factor := range factors {
			factor.Exp(integer(query.Point[:]), big.NewInt(int64(j)), s.Order).Mul(factor, Weight(sample.Coefficient))
			factor.Mod(factor, s.Order)
		}
	}
	return row
}

// eliminate adds an equation to a system in reduced echelon form, whose row i,
// if present, has its pivot in column i.
func (s Subject) eliminate(system [][]*big.Int, row []*big.Int) {
	clearColumn := func(target, pivotRow []*big.Int, column int) {
		factor := new(big.Int).Set(target[column])
		for i, entry := range target {
			entry.Sub(entry, new(big.Int).Mul(factor, pivotRow[i])).Mod(entry, s.Order)
		}
	}
	for column, pivotRow := range system {
		if pivotRow != nil {
			clearColumn(row, pivotRow, column)
		}
	}
	pivot := slices.IndexFunc(row[:len(system)], func(entry *big.Int) bool { return entry.Sign() != 0 })
	if pivot < 0 {
		return
	}
	inverse := new(big.Int).ModInverse(row[pivot], s.Order)
	for _, entry := range row {
		entry.Mul(entry, inverse).Mod(entry, s.Order)
	}
	for _, other := range system {
		if other != nil {
			clearColumn(other, row, pivot)
		}
	}
	system[pivot] = row
}
