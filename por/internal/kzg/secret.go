package kzg

import (
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por/internal/kzg/curve"
	"github.com/cumulusnet/cumulus/por/internal/parallel"
)

// Secret is x and α.
type Secret struct {
	X fr.Element
	// powers are α^j for each sector j.
	powers fr.Vector
}

// NewSecret returns the secret and the public key for chunks of 1 to MaxSectors sectors.
func NewSecret(x, alpha fr.Element, sectors int) (*Secret, *Key) {
	powers := make(fr.Vector, sectors)
	powers[0].SetOne()
	for j := 1; j < sectors; j++ {
		powers[j].Mul(&powers[j-1], &alpha)
	}
	key := &Key{sectors: sectors}
	key.v.ScalarMultiplicationBase(ToBig(&x))
	key.w.ScalarMultiplication(&key.v, ToBig(&alpha))
	return &Secret{X: x, powers: powers}, key
}

// ChunkSize is the length of a chunk's data.
func (s *Secret) ChunkSize() int { return len(s.powers) * SectorSize }

// Evaluate returns f(α) for a chunk f of ChunkSize bytes.
func (s *Secret) Evaluate(data []byte) fr.Element { return evaluate(data, s.powers) }

// ProvingKey encodes P_j = g1^(α^j) for each sector j.
func (s *Secret) ProvingKey() []byte {
	encoded := make([]byte, len(s.powers)*RawPointSize)
	parallel.Batches(len(s.powers), BatchSize, func(from, to int) {
		for j, point := range curve.BaseMultiples(s.powers[from:to]) {
			copy(encoded[(from+j)*RawPointSize:], point.Marshal())
		}
	})
	return encoded
}
