// Package erasure cuts a volume into n shares of which any k give it back. It
// needs no key and does no I/O of its own. docs/vault-shares.md specifies the code.
//
// A volume is a run of rows. Each row is cut into k cells, which go to the first
// k shares as they are, and the other shares get parity. So a small range comes
// from one or two shares, and a long one costs no more to fetch when some are lost.
package erasure

import (
	"fmt"
	"iter"

	"github.com/klauspost/reedsolomon"
)

const (
	// MaxShares is the largest n.
	MaxShares = 16
	// Cell is the bytes that a full row puts in each share: eight of the largest
	// chunks, so that a read of a large share fetches no chunk twice.
	Cell = 8 * 126_912
)

// Spread says that any K of a volume's N shares give it back.
type Spread struct{ K, N int }

func (s Spread) String() string { return fmt.Sprintf("%d/%d", s.K, s.N) }

// Validate checks that 1 ≤ K ≤ N ≤ MaxShares.
func (s Spread) Validate() error {
	if s.K < 1 || s.K > s.N || s.N > MaxShares {
		return fmt.Errorf("a spread is k/n with 1 ≤ k ≤ n ≤ %d, such as 4/6, and not %s", MaxShares, s)
	}
	return nil
}

// ShareSize is the length of each share of a volume.
func (s Spread) ShareSize(volume int64) int64 { return (volume + int64(s.K) - 1) / int64(s.K) }

// Code computes the shares of one volume. It is safe for concurrent use.
type Code struct {
	Spread
	// Size is the length of the volume.
	Size  int64
	coder reedsolomon.Encoder
}

// New returns the code for a volume of size bytes.
func New(s Spread, size int64) (*Code, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	coder, err := newCoder(s.K, s.parityRows())
	return &Code{Spread: s, Size: size, coder: coder}, err
}

// parityRows is the Cauchy matrix whose entry for share i and cell j is 1/(i xor j).
func (s Spread) parityRows() [][]byte {
	rows := make([][]byte, s.N-s.K)
	for i := range rows {
		for j := range s.K {
			rows[i] = append(rows[i], reedsolomon.Inv(byte((s.K+i)^j)))
		}
	}
	return rows
}

func newCoder(k int, rows [][]byte) (reedsolomon.Encoder, error) {
	// Callers work on several shares or rows at once, so the coder need not.
	return reedsolomon.New(k, len(rows), reedsolomon.WithCustomMatrix(rows), reedsolomon.WithMaxGoroutines(1))
}

// Encode computes the parity of a range. shares has that range of each share, and the first K are filled.
func (c *Code) Encode(shares [][]byte) error { return c.coder.Encode(shares) }

// row finds the row that holds an offset within the shares. It returns the offset at which
// that row starts in each share, and the length of its cells. Only the last row has short cells.
func (c *Code) row(offset int64) (start, cell int64) {
	start = offset / Cell * Cell
	return start, min(Cell, c.ShareSize(c.Size)-start)
}

// Stripe is the same range of some neighbouring data shares. Laid end to end,
// they are a range of the volume.
type Stripe struct {
	// First is the first of Count shares.
	First, Count int
	Offset       int64
	Length       int
}

// Stripes yields the stripes that make up a range of the volume, in order. No Length exceeds Cell.
func (c *Code) Stripes(offset, length int64) iter.Seq[Stripe] {
	return func(yield func(Stripe) bool) {
		k := int64(c.K)
		for at, end := offset, offset+length; at < end; {
			start, cell := c.row(at / k)
			share, within := (at-start*k)/cell, (at-start*k)%cell
			p := Stripe{First: int(share), Count: 1, Offset: start + within, Length: int(min(cell-within, end-at))}
			if int64(p.Length) == cell {
				p.Count = int(min(k-share, (end-at)/cell))
			}
			if !yield(p) {
				return
			}
			at += int64(p.Count * p.Length)
		}
	}
}

// Rebuild computes the missing parts of a stripe. shares has the stripe's range of each share,
// or an empty slice, and at least K are not empty. The capacity of an empty slice is reused.
func (c *Code) Rebuild(p Stripe, shares [][]byte) error {
	wanted := make([]bool, c.N)
	for i := range p.Count {
		wanted[p.First+i] = true
	}
	return c.coder.ReconstructSome(shares, wanted)
}
