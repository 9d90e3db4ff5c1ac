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
	if err := scheme.CheckMode(mode); err != nil {
		return nil, err
	}
	plain, z, err := p.Open()
	if err != nil {
		return nil, err
	}
	claimed := p.key.claim(context, p.query, p.Points(markPoint))
	return append(claimed.bytes(), p.key.Encode(mode, plain, z, p.key.gamma(context, claimed))...), nil
}
