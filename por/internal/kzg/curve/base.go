package curve

import (
	"sync"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
)

const (
	baseWidth   = 8
	baseWindows = fr.Bits/baseWidth + 1
)

// baseTable holds d · 2^(window·baseWidth) · g1 at [window][d], for every Booth digit d ≥ 0.
var baseTable = sync.OnceValue(func() *[baseWindows][1<<(baseWidth-1) + 1]Point {
	table := new([baseWindows][1<<(baseWidth-1) + 1]Point)
	base, _, _, _ := bls.Generators()
	for window := range table {
		table[window][1].FromJacobian(&base)
		for range baseWidth {
			base.DoubleAssign()
		}
	}
	var d adder
	for digit := 2; digit < len(table[0]); digit++ {
		for window := range table {
			row := &table[window]
			row[digit] = row[digit-1]
			d.add(&row[digit], &row[1])
		}
		d.flush()
	}
	return table
})

// BaseMultiples returns each scalar times the generator g1.
func BaseMultiples(scalars []fr.Element) []Point {
	table := baseTable()
	terms, bounds := make([]Point, len(scalars)*baseWindows), make([]int, len(scalars)+1)
	for i := range scalars {
		scalar := Scalar(scalars[i].Bits())
		for window := range table {
			digit := scalar.digit(window, baseWidth)
			setSigned(&terms[i*baseWindows+window], &table[window][abs(digit)], digit)
		}
		bounds[i+1] = (i + 1) * baseWindows
	}
	d := adder{queue: make([]addition, 0, min(queueLimit, len(terms)/2))}
	d.sumRuns(terms, bounds)
	multiples := make([]Point, len(scalars))
	for i := range multiples {
		multiples[i] = terms[bounds[i]]
	}
	return multiples
}
