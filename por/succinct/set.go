package succinct

import (
	"errors"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
)

// ProveSet starts the answer to a query over a set. Every member must be tagged
// under the prover's key. It fails only for a prover of another suite.
func ProveSet(of por.Prover, query por.SetQuery) (por.SetProving, error) {
	p, ok := of.(prover)
	if !ok {
		return nil, errors.New("only the suite succinct can prove a set")
	}
	return setProving{p.GatherSet(query, tagFormat), p.key, query}, nil
}

type setProving struct {
	gathered *kzg.Proving
	key      *publicKey
	query    por.SetQuery
}

func (p setProving) Add(part int, chunk por.Chunk) error { return p.gathered.AddTo(part, chunk) }

func (p setProving) Finish(mode por.Mode, context por.Context) ([]byte, error) {
	return p.key.finish(mode, context, p.gathered, SetChallenge(p.query), p.query.Parts)
}
