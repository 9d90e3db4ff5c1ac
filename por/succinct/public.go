package succinct

import (
	"cmp"
	"slices"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
	"github.com/cumulusnet/cumulus/por/internal/parallel"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

// publicKey is v and w, and b = g2^β.
type publicKey struct {
	*kzg.Key
	b bls.G2Affine
}

func (suite) ParsePublicKey(encoded []byte, sectors int) (por.PublicKey, error) {
	return decodePublicKey(encoded, sectors, true)
}

func (suite) LoadPublicKey(encoded []byte, sectors int) (por.PublicKey, error) {
	return decodePublicKey(encoded, sectors, false)
}

func decodePublicKey(encoded []byte, sectors int, strict bool) (por.PublicKey, error) {
	var b bls.G2Affine
	key, err := kzg.DecodeKey(encoded, sectors, strict, &b)
	if err != nil {
		return nil, err
	}
	return &publicKey{key, b}, nil
}

func (k *publicKey) Bytes() []byte {
	b := k.b.Bytes()
	return append(k.Key.Bytes(), b[:]...)
}

// isBetaTimes reports whether e(multiple, g2) = e(point, b).
func (k *publicKey) isBetaTimes(multiple, point bls.G1Affine) bool {
	ratio := kzg.Pair([]bls.G1Affine{multiple, *point.Neg(&point)}, []bls.G2Affine{g2, k.b})
	return ratio.IsOne()
}

func (k *publicKey) gamma(context por.Context, c *claim) kzg.Gamma {
	return func(commitment []byte) []byte {
		return scheme.Gamma(suiteName, k.Bytes(), context, slices.Concat(c.bytes(), commitment))
	}
}

func (k *publicKey) Verify(mode por.Mode, context por.Context, challenge por.Challenge, encoded []byte) error {
	if err := scheme.CheckMode(mode); err != nil {
		return err
	}
	if err := scheme.CheckLength("proof", encoded, claimSize+kzg.ProofSize(mode)); err != nil {
		return err
	}
	asked, err := decodeChallenge(challenge)
	if err != nil {
		return err
	}
	claimed, err := decodeClaim(encoded[:claimSize])
	if err != nil {
		return err
	}
	proof, err := kzg.DecodeProof(mode, encoded[claimSize:])
	if err != nil {
		return err
	}
	// The checks must not become one product of pairings: both pair with g2, so
	// σ could make up for whatever the first lacks.
	var verdicts [2]error
	parallel.For(len(verdicts), func(i int) {
		if i == 0 {
			verdicts[i] = k.checkClaim(claimed, asked, k.zeta(context, challenge, &claimed.chi))
		} else {
			verdicts[i] = k.Check(proof, claimed.chi, asked.z, k.gamma(context, claimed))
		}
	})
	return cmp.Or(verdicts[:]...)
}
