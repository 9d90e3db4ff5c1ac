package main

import (
	"fmt"
	"strings"
)

const mulAddSource = `// mulAdd returns the three-limb sum c + a·b.
func mulAdd(a, b, c0, c1, c2 uint64) (uint64, uint64, uint64) {
	hi, lo := bits.Mul64(a, b)
	c0, carry := bits.Add64(c0, lo, 0)
	c1, carry = bits.Add64(c1, hi, carry)
	c2, _ = bits.Add64(c2, 0, carry)
	return c0, c1, c2
}

`

// squareSource returns a Montgomery squaring that works column by column and
// computes each cross product once. gnark-crypto squares by a full
// multiplication, and square roots and doublings are mostly squarings.
func squareSource(limbs int) string {
	var source strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&source, format+"\n", args...) }
	line("// Square z = x * x (mod q)")
	line("func (z *Element) Square(x *Element) *Element {")
	line("var m, t Element")
	line("var c0, c1, c2, d0, d1, d2, carry uint64")
	for column := range 2*limbs - 1 {
		first, last := max(0, column-limbs+1), min(column, limbs-1)
		line("")
		if first < last {
			line("d1, d0 = bits.Mul64(x[%d], x[%d])", first, last)
			line("d2 = 0")
			for i := first + 1; i < column-i; i++ {
				line("d0, d1, d2 = mulAdd(x[%d], x[%d], d0, d1, d2)", i, column-i)
			}
			for range 2 {
				line("c0, carry = bits.Add64(c0, d0, 0)")
				line("c1, carry = bits.Add64(c1, d1, carry)")
				line("c2, _ = bits.Add64(c2, d2, carry)")
			}
		}
		if column%2 == 0 {
			line("c0, c1, c2 = mulAdd(x[%[1]d], x[%[1]d], c0, c1, c2)", column/2)
		}
		for i := first; i <= last; i++ {
			if i == column {
				line("m[%d] = c0 * qInvNeg", i)
			}
			line("c0, c1, c2 = mulAdd(m[%d], q%d, c0, c1, c2)", i, column-i)
		}
		if column >= limbs {
			line("t[%d] = c0", column-limbs)
		}
		line("c0, c1, c2 = c1, c2, 0")
	}
	line("t[%d] = c0", limbs-1)
	line("\n// t, with c1 above it, is below 2q.")
	line("carry = 0")
	for i := range limbs {
		line("z[%[1]d], carry = bits.Sub64(t[%[1]d], q%[1]d, carry)", i)
	}
	line("if c1 < carry {\n*z = t\n}")
	line("return z\n}\n")
	return source.String() + mulAddSource
}
