package erasure

import (
	"bytes"
	"crypto/sha256"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func cut(t *testing.T, s Spread, volume []byte) (*Code, [][]byte) {
	t.Helper()
	code, err := New(s, int64(len(volume)))
	require.NoError(t, err)
	hashes, err := code.Hashes(t.Context(), bytes.NewReader(volume))
	require.NoError(t, err)
	shares := make([][]byte, s.N)
	for i := range shares {
		share, err := code.Share(bytes.NewReader(volume), i)
		require.NoError(t, err)
		shares[i], err = io.ReadAll(io.NewSectionReader(share, 0, 1<<40))
		require.NoError(t, err)
		require.Len(t, shares[i], int(s.ShareSize(code.Size)))
		require.Equal(t, hashes[i], sha256.Sum256(shares[i]))
	}
	return code, shares
}

func TestAnyKSharesGiveAnyRange(t *testing.T) {
	source := rand.NewChaCha8([32]byte{})
	random := rand.New(source)
	for _, s := range []Spread{{1, 1}, {1, 3}, {2, 2}, {4, 6}, {3, 16}, {15, 16}} {
		for _, size := range []int{1, s.K + 1, 5000, min(s.K, 4) * Cell, min(s.K, 4)*Cell + 1, 5*Cell - 3} {
			volume := make([]byte, size)
			_, _ = source.Read(volume)
			code, shares := cut(t, s, volume)
			for trial := range 4 {
				offset, length := 0, size
				if trial > 0 {
					offset = random.IntN(size)
					length = random.IntN(size - offset + 1)
				}
				got := []byte{}
				for p := range code.Stripes(int64(offset), int64(length)) {
					parts := make([][]byte, s.N)
					for _, i := range random.Perm(s.N)[:s.K] {
						parts[i] = shares[i][p.Offset:][:p.Length]
					}
					require.NoError(t, code.Rebuild(p, parts))
					got = append(got, bytes.Join(parts[p.First:][:p.Count], nil)...)
				}
				require.True(t, bytes.Equal(volume[offset:][:length], got), "%s of %d bytes, %d from %d", s, size, length, offset)
			}
		}
	}
}

func TestASmallRangeLiesInOneOrTwoShares(t *testing.T) {
	code, err := New(Spread{4, 6}, 1<<30)
	require.NoError(t, err)
	require.Equal(t, []Stripe{{1, 1, 2*Cell + 5, 100}}, slices.Collect(code.Stripes(9*Cell+5, 100)))
	require.Equal(t, []Stripe{{3, 1, Cell - 1, 1}, {0, 1, Cell, 99}}, slices.Collect(code.Stripes(4*Cell-1, 100)))
	require.Equal(t, []Stripe{{0, 4, 0, Cell}}, slices.Collect(code.Stripes(0, 4*Cell)))
}

// The format is checked against its description, with field arithmetic done bit by bit.
func TestSharesAreAsSpecified(t *testing.T) {
	multiply := func(a, b byte) (product byte) {
		for ; b != 0; a, b = a<<1^(a>>7)*0x1d, b>>1 {
			product ^= a * (b & 1)
		}
		return product
	}
	const cell = 1_015_296
	volume := make([]byte, 2*cell+5)
	_, _ = rand.NewChaCha8([32]byte{}).Read(volume)
	_, shares := cut(t, Spread{2, 4}, volume)
	require.True(t, bytes.Equal(slices.Concat(volume[:cell], volume[2*cell:][:3]), shares[0]))
	require.True(t, bytes.Equal(slices.Concat(volume[cell:2*cell], volume[2*cell+3:], []byte{0}), shares[1]))
	const half, third = 0x8e, 0xf4
	require.Equal(t, []byte{1, 1}, []byte{multiply(half, 2), multiply(third, 3)})
	for at := 0; at < len(shares[0]); at += 997 {
		a, b := shares[0][at], shares[1][at]
		require.Equal(t, multiply(half, a)^multiply(third, b), shares[2][at])
		require.Equal(t, multiply(third, a)^multiply(half, b), shares[3][at])
	}
}

func TestBadInput(t *testing.T) {
	for _, s := range []Spread{{0, 1}, {3, 2}, {4, 17}} {
		_, err := New(s, 1)
		require.ErrorContains(t, err, "such as 4/6")
	}
	code, err := New(Spread{2, 3}, 10)
	require.NoError(t, err)
	_, err = code.Hashes(t.Context(), bytes.NewReader(make([]byte, 9)))
	require.ErrorIs(t, err, io.EOF)
}
