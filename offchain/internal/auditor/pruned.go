package auditor

import (
	"errors"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// errPruned marks an entry that both parties signed, in a period whose seeds the chain no longer has.
var errPruned = errors.New("the chain has pruned the record of the period")

// pruned reports whether the chain lacks a round only because its record is gone.
func (c Checker) pruned(round types.Round, err error) bool {
	ended := round.Period < c.deal.Period || round.Period == c.deal.Period && c.deal.Status.Ended()
	return errors.Is(err, chain.ErrNotFound) && round.Period != 0 && ended && round.Number != 0 && round.Number <= c.deal.Terms.Rounds
}

// signedSeeds are the seeds of a transcript's latest period, from its first round up to its first gap.
type signedSeeds struct {
	period uint32
	seeds  [][]byte
}

// checkPruned is CheckEntry for a period that the chain has pruned. It takes the
// seeds from what both parties signed, and so cannot tell that they were the
// chain's. It checks only the signatures in a set, and in a last round if an earlier one is missing.
func (c Checker) checkPruned(entry Entry, signed *signedSeeds) error {
	round := entry.Query.Round
	if round.DealID != c.deal.ID {
		return types.ErrWrongRound.Wrap("the query is of another deal")
	}
	if err := c.checkSigned(round, entry.Proof); err != nil {
		return err
	}
	if c.deal.IsSet() {
		// The hash of the members went with the record. A proof could fail only because the list is false.
		return errPruned
	}
	if signed.period != round.Period {
		*signed = signedSeeds{period: round.Period}
	}
	var earlierSeeds [][]byte
	switch next := len(signed.seeds)+1 == int(round.Number); {
	case round.Number == c.deal.Terms.Rounds && !next:
		return errPruned
	case round.Number == c.deal.Terms.Rounds:
		earlierSeeds = signed.seeds
	case next:
		signed.seeds = append(signed.seeds, round.Seed)
	}
	if err := c.check(round, earlierSeeds, nil, entry.Proof); err != nil {
		return err
	}
	return errPruned
}
