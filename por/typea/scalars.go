package typea

import (
	"crypto/rand"
	"encoding/binary"
	"slices"

	"github.com/cumulusnet/cumulus/por/typea/internal/fr"
)

// wideSize is how many uniform bytes are reduced to one uniform scalar.
const wideSize = 64

// reduce returns a big-endian integer modulo r.
func reduce(integer []byte) (scalar fr.Element) {
	scalar.SetBytes(integer)
	return scalar
}

// reduceLimbs is reduce for an integer whose least significant limb is first.
func reduceLimbs(integer []uint64) fr.Element {
	encoded := make([]byte, 0, 8*len(integer))
	for _, limb := range slices.Backward(integer) {
		encoded = binary.BigEndian.AppendUint64(encoded, limb)
	}
	return reduce(encoded)
}

// randomScalars reduces count secret random integers of size bytes each.
func randomScalars(count, size int) []fr.Element {
	random, scalars := make([]byte, count*size), make([]fr.Element, count)
	rand.Read(random)
	for i := range scalars {
		scalars[i] = reduce(random[i*size:][:size])
	}
	return scalars
}
