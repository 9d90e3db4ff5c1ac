package bls12381

import (
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

type publicKey struct{ *kzg.Key }

func (suite) ParsePublicKey(encoded []byte, sectors int) (por.PublicKey, error) {
	return decodePublicKey(encoded, sectors, true)
}

func (suite) LoadPublicKey(encoded []byte, sectors int) (por.PublicKey, error) {
	return decodePublicKey(encoded, sectors, false)
}

func decodePublicKey(encoded []byte, sectors int, strict bool) (por.PublicKey, error) {
	key, err := kzg.DecodeKey(encoded, sectors, strict)
	if err != nil {
		return nil, err
	}
	return publicKey{key}, nil
}

func (k publicKey) gamma(context por.Context) kzg.Gamma {
	return func(commitment []byte) []byte { return scheme.Gamma(suiteName, k.Bytes(), context, commitment) }
}

func (k publicKey) Verify(mode por.Mode, context por.Context, challenge por.Challenge, encoded []byte) error {
	if err := scheme.CheckMode(mode); err != nil {
		return err
	}
	if err := scheme.CheckLength("proof", encoded, kzg.ProofSize(mode)); err != nil {
		return err
	}
	chi, z, err := decodeChallenge(challenge)
	if err != nil {
		return err
	}
	proof, err := kzg.DecodeProof(mode, encoded)
	if err != nil {
		return err
	}
	return k.Check(proof, chi, z, k.gamma(context))
}
