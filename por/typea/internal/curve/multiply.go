package curve

import (
	"math/big"
	"sync"

	"github.com/cumulusnet/cumulus/por/typea/internal/fr"
)

const (
	// slidingWidth is the most bits that one addition covers in a multiplication.
	slidingWidth = 5
	// baseWidth is the same for the generator, whose table takes about 700 KB.
	baseWidth = 8
)

// Add returns p + other.
func (p Point) Add(other Point) Point {
	sum := p.edwards()
	sum.add(new(other.edwards()))
	return sum.affine()
}

// Mul returns k·p.
func (p Point) Mul(k fr.Element) Point {
	product := p.times(k.BigInt(new(big.Int)))
	return product.affine()
}

// Generator returns the point that MulGenerator multiplies: the hash of 32 bytes 0x01.
var Generator = sync.OnceValue(func() Point {
	var digest [32]byte
	for i := range digest {
		digest[i] = 1
	}
	return Map(digest[:]).ClearCofactor()
})

// MulGenerator returns k·Generator().
func MulGenerator(k fr.Element) Point {
	product := neutral
	product.addGenerator(k)
	return product.affine()
}

// ClearMulAdd returns a·p.ClearCofactor() + b·Generator() in one pass.
func (p Point) ClearMulAdd(a, b fr.Element) Point {
	k := a.BigInt(new(big.Int))
	sum := p.times(k.Mul(k, cofactor))
	sum.addGenerator(b)
	return sum.affine()
}

// times returns k·p for a non-negative k, by signed sliding windows.
func (p Point) times(k *big.Int) edwards {
	var odd [1 << (slidingWidth - 1)]edwards
	odd[0] = p.edwards()
	twice := odd[0]
	twice.double(1)
	for i := 1; i < len(odd); i++ {
		odd[i] = odd[i-1]
		odd[i].add(&twice)
	}
	digits := sparseDigits(k)
	product, owed := neutral, 0
	for i := len(digits) - 1; i >= 0; i-- {
		owed++
		if digit := digits[i]; digit != 0 {
			product.double(owed)
			product.addSigned(&odd[abs(digit)/2], digit)
			owed = 0
		}
	}
	product.double(owed)
	return product
}

// sparseDigits returns the d_i of k = Σ d_i·2^i. Each is zero, or odd and below
// 2^slidingWidth in size, and slidingWidth zeros follow each that is odd.
func sparseDigits(k *big.Int) []int {
	digits := make([]int, k.BitLen()+1)
	for i, carry := 0, 0; i < len(digits); i++ {
		if int(k.Bit(i)) == carry {
			continue
		}
		window := carry
		for bit := range slidingWidth + 1 {
			window += int(k.Bit(i+bit)) << bit
		}
		carry = window >> slidingWidth
		digits[i] = window - carry<<(slidingWidth+1)
		i += slidingWidth
	}
	return digits
}

// generatorTable holds d·2^(i·baseWidth)·Generator() at [i][d − 1].
var generatorTable = sync.OnceValue(func() [][]edwards {
	table := make([][]edwards, digitCount(fr.Bits, baseWidth))
	base := Generator().edwards()
	for i := range table {
		table[i] = make([]edwards, 1<<(baseWidth-1))
		multiple := neutral
		for d := range table[i] {
			multiple.add(&base)
			table[i][d] = multiple
		}
		normalize(table[i])
		base.double(baseWidth)
	}
	return table
})

func (e *edwards) addGenerator(k fr.Element) {
	limbs := k.Bits()
	for i, row := range generatorTable() {
		if digit := signedDigit(&limbs, i, baseWidth); digit != 0 {
			e.addSigned(&row[abs(digit)-1], digit)
		}
	}
}

func abs(n int) int { return max(n, -n) }
