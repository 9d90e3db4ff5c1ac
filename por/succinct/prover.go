package succinct

import (
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
	"github.com/cumulusnet/cumulus/por/internal/scheme"
)

type prover struct {
	*kzg.Prover
	key *publicKey
}

func (k *publicKey) ParseProver(provingKey []byte) (por.Prover, error) {
	return k.prover(k.Key.ParseProver(provingKey))
}

func (k *publicKey) LoadProver(provingKey []byte) (por.Prover, error) {
	return k.prover(k.Key.LoadProver(provingKey))
}

func (k *publicKey) prover(decoded *kzg.Prover, err error) (por.Prover, error) {
	if err != nil {
		return nil, err
	}
	return prover{decoded, k}, nil
}

type proving struct {
	*kzg.Proving
	key   *publicKey
	query por.Query
}

func (p prover) Prove(query por.Query) por.Proving {
	return proving{p.Gather(query, tagFormat), p.key, query}
}

func (p proving) Finish(mode por.Mode, context por.Context) ([]byte, error) {
	parts := []por.Part{{File: context.File, Samples: p.query.Samples}}
	return p.key.finish(mode, context, p.Proving, suite{}.Challenge(context.File, p.query), parts)
}

// finish makes the proof from the gathered chunks. The parts are those that the challenge spells out.
func (k *publicKey) finish(mode por.Mode, context por.Context, gathered *kzg.Proving, challenge por.Challenge, parts []por.Part) ([]byte, error) {
	if err := scheme.CheckMode(mode); err != nil {
		return nil, err
	}
	plain, z, err := gathered.Open()
	if err != nil {
		return nil, err
	}
	claimed := k.claim(context, challenge, parts, gathered)
	return append(claimed.bytes(), k.Encode(mode, plain, z, k.gamma(context, claimed))...), nil
}
