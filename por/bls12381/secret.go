package bls12381

import (
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/bls12381/internal/curve"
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
	encoded := make([]byte, len(k.powers)*rawPointSize)
	parallel.Batches(len(k.powers), batchSize, func(from, to int) {
		for j, point := range curve.BaseMultiples(k.powers[from:to]) {
			copy(encoded[(from+j)*rawPointSize:], point.Marshal())
		}
	})
	return encoded
}

func (k *secretKey) Tag(file por.FileID, chunks []por.Chunk) error {
	if err := scheme.CheckChunks(len(k.powers)*sectorSize, pointSize, chunks...); err != nil {
		return err
	}
	parallel.Batches(len(chunks), batchSize, func(from, to int) { k.tag(file, chunks[from:to]) })
	return nil
}

// tag writes σ_i = (H_i · g1^f_i(α))^x.
func (k *secretKey) tag(file por.FileID, chunks []por.Chunk) {
	values := make([]fr.Element, len(chunks))
	for i, chunk := range chunks {
		values[i] = evaluate(chunk.Data, k.powers)
	}
	commitments := curve.BaseMultiples(values)
	hashes := hashIndices(file, len(chunks), func(i int) uint64 { return chunks[i].Index })
	x, tags := toBig(&k.x), make([]bls.G1Jac, len(chunks))
	for i := range tags {
		tag := tags[i].FromAffine(&hashes[i])
		tag.ClearCofactor(tag).AddMixed(&commitments[i]).ScalarMultiplication(tag, x)
	}
	for i, tag := range bls.BatchJacobianToAffineG1(tags) {
		encoded := tag.Bytes()
		copy(chunks[i].Tag, encoded[:])
	}
}
