package typea

import (
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/parallel"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
	"github.com/cumulusnet/cumulus/por/typea/internal/curve"
	"github.com/cumulusnet/cumulus/por/typea/internal/fr"
)

const keyLabel = "cumulus/v1/key/type-a"

type secretKey struct {
	x fr.Element
	// logs are the logarithms of the u_j to the base g. They turn a tag's
	// product over all sectors into one power of g.
	logs   []limbs
	public *publicKey
}

func (suite) DeriveKey(secret [32]byte, sectors int) (por.SecretKey, error) {
	if err := scheme.CheckSectors(sectors, maxSectors); err != nil {
		return nil, err
	}
	// Finding a secret that makes a scalar zero is as hard as inverting SHAKE256.
	scalars := make([]fr.Element, 1+sectors)
	expanded := scheme.Expand(keyLabel, secret[:], len(scalars)*wideSize)
	points := make([]curve.Point, 1+len(scalars))
	points[0] = curve.Generator()
	parallel.For(len(scalars), func(i int) {
		scalars[i] = reduce(expanded[i*wideSize:][:wideSize])
		points[1+i] = curve.MulGenerator(scalars[i])
	})
	logs := make([]limbs, sectors)
	for j := range logs {
		logs[j] = scalars[1+j].Bits()
	}
	return &secretKey{x: scalars[0], logs: logs, public: newPublicKey(points)}, nil
}

func (k *secretKey) PublicKey() por.PublicKey { return k.public }

// ProvingKey is empty: the public key holds all that a server needs.
func (k *secretKey) ProvingKey() []byte { return nil }

func (k *secretKey) Tag(file por.FileID, chunks []por.Chunk) error {
	if err := scheme.CheckChunks(len(k.logs)*sectorSize, tagSize, chunks...); err != nil {
		return err
	}
	parallel.For(len(chunks), func(i int) {
		log := innerProduct(chunks[i].Data, k.logs)
		log.Mul(&log, &k.x)
		copy(chunks[i].Tag, mapIndex(file, chunks[i].Index).ClearMulAdd(k.x, log).Bytes())
	})
	return nil
}
