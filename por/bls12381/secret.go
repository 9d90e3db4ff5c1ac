package bls12381

import (
	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
	"github.com/cumulusnet/cumulus/por/internal/kzg/curve"
	"github.com/cumulusnet/cumulus/por/internal/parallel"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

const keyLabel = "cumulus/v1/key/bls12-381"

type secretKey struct {
	*kzg.Secret
	public publicKey
}

func (suite) DeriveKey(secret [32]byte, sectors int) (por.SecretKey, error) {
	if err := scheme.CheckSectors(sectors, kzg.MaxSectors); err != nil {
		return nil, err
	}
	// Finding a secret that makes x or α zero is as hard as inverting SHAKE256.
	expanded := scheme.Expand(keyLabel, secret[:], 128)
	return newSecretKey(kzg.Reduce(expanded[:64]), kzg.Reduce(expanded[64:]), sectors), nil
}

func newSecretKey(x, alpha fr.Element, sectors int) *secretKey {
	secret, key := kzg.NewSecret(x, alpha, sectors)
	return &secretKey{secret, publicKey{key}}
}

func (k *secretKey) PublicKey() por.PublicKey { return k.public }

func (k *secretKey) Tag(file por.FileID, chunks []por.Chunk) error {
	if err := scheme.CheckChunks(k.ChunkSize(), tagFormat.Size(), chunks...); err != nil {
		return err
	}
	parallel.Batches(len(chunks), kzg.BatchSize, func(from, to int) { k.tag(file, chunks[from:to]) })
	return nil
}

// tag writes σ_i = (H_i · g1^f_i(α))^x.
func (k *secretKey) tag(file por.FileID, chunks []por.Chunk) {
	values := make([]fr.Element, len(chunks))
	for i, chunk := range chunks {
		values[i] = k.Evaluate(chunk.Data)
	}
	commitments := curve.BaseMultiples(values)
	hashes := hashIndices(file, len(chunks), func(i int) uint64 { return chunks[i].Index })
	x, tags := kzg.ToBig(&k.X), make([]bls.G1Jac, len(chunks))
	for i := range tags {
		tag := tags[i].FromAffine(&hashes[i])
		tag.ClearCofactor(tag).AddMixed(&commitments[i]).ScalarMultiplication(tag, x)
	}
	for i, tag := range bls.BatchJacobianToAffineG1(tags) {
		encoded := tag.Bytes()
		copy(chunks[i].Tag, encoded[:])
	}
}
