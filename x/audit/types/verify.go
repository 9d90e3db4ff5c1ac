package types

import (
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/bls12381"
	"github.com/cumulusnet/cumulus/por/succinct"
	"github.com/cumulusnet/cumulus/por/typea"
)

// Scheme returns the suite's implementation.
func (s Suite) Scheme() (por.Suite, error) {
	switch s {
	case SuiteBLS12381:
		return bls12381.Suite(), nil
	case SuiteBLS12381Succinct:
		return succinct.Suite(), nil
	case SuiteTypeA:
		return typea.Suite(), nil
	default:
		return nil, ErrInvalidTerms.Wrapf("unknown suite %s", s)
	}
}

// mustScheme is Scheme for terms that have been validated.
func (s Suite) mustScheme() por.Suite {
	scheme, err := s.Scheme()
	if err != nil {
		panic(err)
	}
	return scheme
}

// Scheme returns the mode as package por names it. Anything but plain is private.
func (m Mode) Scheme() por.Mode {
	if m == ModePlain {
		return por.Plain
	}
	return por.Private
}

// DeriveQuery returns what a round asks of the server. The last round of a
// period is the aggregate, and needs the seeds of all rounds before it, in
// order; any other round needs none. A set needs DeriveSetQuery instead.
func (d Deal) DeriveQuery(round Round, earlierSeeds [][]byte) (por.Query, error) {
	if d.IsSet() {
		return por.Query{}, ErrInvalidMembers.Wrapf("deal %d is a set, so its query needs the members that the period samples", d.ID)
	}
	return d.drawQuery(d.File.Chunks, round, earlierSeeds)
}

// drawQuery draws a round's query over a number of chunks.
func (d Deal) drawQuery(chunks uint64, round Round, earlierSeeds [][]byte) (por.Query, error) {
	needed := 0
	if round.Number == d.Terms.Rounds {
		needed = int(d.Terms.Rounds) - 1
	}
	if round.Number == 0 || round.Number > d.Terms.Rounds || len(earlierSeeds) != needed {
		return por.Query{}, ErrWrongRound.Wrapf("round %d of %d with %d earlier seeds", round.Number, d.Terms.Rounds, len(earlierSeeds))
	}
	seeds := make([]por.Seed, 0, needed+1)
	for _, seed := range append(earlierSeeds[:needed:needed], round.Seed) {
		if len(seed) != len(por.Seed{}) {
			return por.Query{}, ErrWrongRound.Wrapf("a seed is 32 bytes, not %d", len(seed))
		}
		seeds = append(seeds, por.Seed(seed))
	}
	return por.DeriveAggregate(seeds, chunks, d.Terms.Samples, d.Terms.Carry), nil
}

// ProofContext says which round a proof answers.
func (d Deal) ProofContext(chainID string, round Round) por.Context {
	context := por.Context{ChainID: chainID, Deal: d.ID, Period: round.Period, Round: round.Number}
	copy(context.Seed[:], round.Seed)
	copy(context.File[:], d.File.ID)
	return context
}

// Prepare does the part of verification that needs no proof.
// Its arguments are those of DeriveQuery.
func (d Deal) Prepare(round Round, earlierSeeds [][]byte) (por.Challenge, error) {
	scheme, err := d.Terms.Suite.Scheme()
	if err != nil {
		return nil, err
	}
	query, err := d.DeriveQuery(round, earlierSeeds)
	if err != nil {
		return nil, err
	}
	return scheme.Challenge(d.ProofContext("", round).File, query), nil
}

// VerifyProof is the judge's check of a round's proof, given the deal's public
// key and the result of Prepare. A proof that does not decode gives an error
// wrapping por.ErrMalformed, and one that fails gives por.ErrInvalid.
func (d Deal) VerifyProof(chainID string, publicKey []byte, round Round, prepared por.Challenge, proof []byte) error {
	scheme, err := d.Terms.Suite.Scheme()
	if err != nil {
		return err
	}
	key, err := scheme.LoadPublicKey(publicKey, int(d.File.Sectors))
	if err != nil {
		return ErrInvalidOffer.Wrapf("public key: %v", err)
	}
	return key.Verify(d.Terms.Mode.Scheme(), d.ProofContext(chainID, round), prepared, proof)
}

// CheckProofSize refuses a proof of the wrong length, before any work is done on it.
func (d Deal) CheckProofSize(proof []byte) error {
	scheme, err := d.Terms.Suite.Scheme()
	if err != nil {
		return err
	}
	if want := scheme.ProofSize(d.Terms.Mode.Scheme(), int(d.File.Sectors)); len(proof) != want {
		return ErrMalformedProof.Wrapf("it is %d bytes, not %d", len(proof), want)
	}
	return nil
}
