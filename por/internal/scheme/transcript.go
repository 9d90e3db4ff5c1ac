// Package scheme holds the parts of the proof scheme that do not depend on the curve.
package scheme

import (
	"crypto/sha3"
	"encoding/binary"
	"slices"

	"github.com/cumulusnet/cumulus/por"
)

const gammaLabel = "cumulus/v1/proof/gamma"

// Expand returns the first length bytes of SHAKE256(label ‖ 0x00 ‖ input).
func Expand(label string, input []byte, length int) []byte {
	return sha3.SumSHAKE256(slices.Concat([]byte(label), []byte{0}, input), length)
}

// Gamma returns a private proof's challenge γ for the encoded commitment R, as
// a 64-byte big-endian integer that the suite reduces by its group order.
func Gamma(suite string, publicKey []byte, context por.Context, commitment []byte) []byte {
	return Expand(gammaLabel, Transcript(suite, publicKey, context, commitment), 64)
}

// Transcript is the input of a hash that binds a prover's message to its suite,
// key and round.
func Transcript(suite string, publicKey []byte, context por.Context, message []byte) []byte {
	input := appendSized(nil, []byte(suite))
	input = appendSized(input, []byte(context.ChainID))
	input = binary.BigEndian.AppendUint64(input, context.Deal)
	input = binary.BigEndian.AppendUint32(input, context.Period)
	input = binary.BigEndian.AppendUint32(input, context.Round)
	input = append(input, context.Seed[:]...)
	input = appendSized(input, publicKey)
	input = append(input, context.File[:]...)
	return appendSized(input, message)
}

func appendSized(out, field []byte) []byte {
	return append(binary.BigEndian.AppendUint64(out, uint64(len(field))), field...)
}
