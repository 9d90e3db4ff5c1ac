package succinct

import (
	"slices"

	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
	"github.com/cumulusnet/cumulus/por/internal/kzg/curve"
	"github.com/cumulusnet/cumulus/por/internal/parallel"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

const keyLabel = "cumulus/v1/key/succinct"

type secretKey struct {
	*kzg.Secret
	beta   fr.Element
	public *publicKey
}

func (suite) DeriveKey(secret [32]byte, sectors int) (por.SecretKey, error) {
	if err := scheme.CheckSectors(sectors, kzg.MaxSectors); err != nil {
		return nil, err
	}
	// Finding a secret that makes a scalar zero, or β a pole, is as hard as inverting SHAKE256.
	expanded := scheme.Expand(keyLabel, secret[:], 192)
	return newSecretKey(kzg.Reduce(expanded[:64]), kzg.Reduce(expanded[64:128]), kzg.Reduce(expanded[128:]), sectors), nil
}

func newSecretKey(x, alpha, beta fr.Element, sectors int) *secretKey {
	secret, key := kzg.NewSecret(x, alpha, sectors)
	public := &publicKey{Key: key}
	public.b.ScalarMultiplicationBase(kzg.ToBig(&beta))
	return &secretKey{secret, beta, public}
}

func (k *secretKey) PublicKey() por.PublicKey { return k.public }

func (k *secretKey) Tag(file por.FileID, chunks []por.Chunk) error {
	if err := scheme.CheckChunks(k.ChunkSize(), tagFormat.Size(), chunks...); err != nil {
		return err
	}
	parallel.Batches(len(chunks), kzg.BatchSize, func(from, to int) { k.tag(file, chunks[from:to]) })
	return nil
}

// tag writes σ_i and H_i. The owner knows the logarithms of both: with
// h = 1/(β − t_i), they are x · (h + f_i(α)) and h.
func (k *secretKey) tag(file por.FileID, chunks []por.Chunk) {
	logarithms := make([]fr.Element, 0, tagFormat.Points*len(chunks))
	for i, h := range inverseDistances(k.beta, file, chunks) {
		signed := k.Evaluate(chunks[i].Data)
		signed.Add(&signed, &h).Mul(&signed, &k.X)
		logarithms = append(logarithms, signed, h)
	}
	points := curve.BaseMultiples(logarithms)
	for i, chunk := range chunks {
		tag := points[i*tagFormat.Points:]
		copy(chunk.Tag, slices.Concat(tag[sigmaPoint].Marshal(), tag[markPoint].Marshal()))
	}
}
