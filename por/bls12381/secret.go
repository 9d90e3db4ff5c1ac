package bls12381

import (
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/parallel"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

const keyLabel = "cumulus/v1/key/bls12-381"

type secretKey struct {
	x fr.Element
	// powers are α^j for each sector j.
	powers fr.Vector
	public *publicKey
}

func (suite) DeriveKey(secret [32]byte, sectors int) (por.SecretKey, error) {
	if err := scheme.CheckSectors(sectors, maxSectors); err != nil {
		return nil, err
	}
	// Finding a secret that makes x or α zero is as hard as inverting SHAKE256.
	expanded := scheme.Expand(keyLabel, secret[:], 128)
	return newSecretKey(reduce(expanded[:64]), reduce(expanded[64:]), sectors), nil
}

func newSecretKey(x, alpha fr.Element, sectors int) *secretKey {
	powers := make(fr.Vector, sectors)
	powers[0].SetOne()
	for j := 1; j < sectors; j++ {
		powers[j].Mul(&powers[j-1], &alpha)
	}
	public := &publicKey{sectors: sectors}
	public.v.ScalarMultiplicationBase(toBig(&x))
	public.w.ScalarMultiplication(&public.v, toBig(&alpha))
	return &secretKey{x: x, powers: powers, public: public}
}

func (k *secretKey) PublicKey() por.PublicKey { return k.public }

func (k *secretKey) ProvingKey() []byte {
	encoded := make([]byte, 0, len(k.powers)*rawPointSize)
	for _, point := range bls.BatchScalarMultiplicationG1(&g1, k.powers) {
		raw := point.RawBytes()
		encoded = append(encoded, raw[:]...)
	}
	return encoded
}

func (k *secretKey) Tag(file por.FileID, chunks []por.Chunk) error {
	if err := scheme.CheckChunks(len(k.powers)*sectorSize, pointSize, chunks...); err != nil {
		return err
	}
	parallel.For(len(chunks), func(i int) {
		value := evaluate(chunks[i].Data, k.powers)
		hash := hashIndex(file, chunks[i].Index)
		var tag bls.G1Affine
		tag.ScalarMultiplicationBase(toBig(&value)).Add(&tag, &hash).ScalarMultiplication(&tag, toBig(&k.x))
		*(*[pointSize]byte)(chunks[i].Tag) = tag.Bytes()
	})
	return nil
}
