package curve

import (
	"fmt"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
	"github.com/stretchr/testify/require"
)

const testDST = "CUMULUS-TEST"

func requireHashes(t *testing.T, messages ...[]byte) {
	t.Helper()
	hashes := Hash(messages, testDST)
	require.Len(t, hashes, len(messages))
	for i, got := range hashes {
		want, err := bls.HashToG1(messages[i], []byte(testDST))
		require.NoError(t, err)
		require.Equal(t, want, *got.ClearCofactor(&got), "message %q", messages[i])
	}
}

func TestHashEqualsHashToG1(t *testing.T) {
	var messages [][]byte
	for i := range 1500 {
		messages = append(messages, fmt.Appendf(nil, "message %d", i))
	}
	requireHashes(t, messages...)
	requireHashes(t, nil)
	requireHashes(t)
}

func FuzzHash(f *testing.F) {
	f.Add([]byte("one"), []byte("another"))
	f.Fuzz(func(t *testing.T, a, b []byte) { requireHashes(t, a, b) })
}

// No known message hashes to these: the map's exceptional inputs, and pairs
// whose points are equal or opposite.
func TestMapOfExceptionalElements(t *testing.T) {
	var pole fp.Element // Zu² = −1
	pole.Inverse(rootMinusZ)
	elements := []fp.Element{{}, pole, fp.One(), fp.NewElement(5)}
	for _, u := range elements[1:] {
		elements = append(elements, *new(fp.Element).Neg(&u))
	}
	var fields []fp.Element
	for _, u0 := range elements {
		for _, u1 := range elements {
			fields = append(fields, u0, u1)
		}
	}
	for i, got := range mapPairs(fields) {
		first, second := bls.MapToG1(fields[2*i]), bls.MapToG1(fields[2*i+1])
		require.True(t, got.IsOnCurve())
		require.Equal(t, *first.Add(&first, &second), *got.ClearCofactor(&got), "pair %d", i)
	}
}
