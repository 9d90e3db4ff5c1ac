package admit

import (
	"context"

	"github.com/cumulusnet/cumulus/offchain/internal/server/answer"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// maxHandOvers is the most demands that a server promises to answer in each block.
// An answer takes about two blocks from its signing to its confirmation.
const maxHandOvers = answer.HandOversUnderWay / 2

// periodsInWindow is how many periods can each bring their challenges and demands
// within one window, since a period starts as soon as the last has settled.
func periodsInWindow(terms types.Terms) float64 {
	return min(float64(terms.Periods), max(1, float64(terms.Window)/float64(terms.PeriodBlocks())))
}

// mostChunks is the most chunks that a round can sample from. A set counts as full.
func mostChunks(terms types.Terms, own types.File) uint64 {
	if terms.Set == nil {
		return own.Chunks
	}
	return own.Chunks + uint64(terms.Set.MaxMembers-1)*types.MaxMemberChunks
}

// demandQuota is how many chunks the owner may demand in a period.
func demandQuota(terms types.Terms) uint32 {
	if terms.Set == nil {
		return 0
	}
	return terms.Set.MaxDemands
}

// handOverLoad is the block space, in each block of a window, that it takes to
// answer all the demands that some sets can bring.
type handOverLoad struct{ count, gas, bytes float64 }

func handOverLoadOf(terms types.Terms, own types.File) handOverLoad {
	if terms.Set == nil {
		return handOverLoad{}
	}
	gas := types.GasOf(terms, own)
	count := periodsInWindow(terms) * float64(terms.Set.MaxDemands) / float64(terms.Window)
	return handOverLoad{count, count * float64(gas.HandOver()), count * float64(gas.HandOverBytes())}
}

// plus adds another load with a sign of 1, and takes it away with -1.
func (l handOverLoad) plus(other handOverLoad, sign float64) handOverLoad {
	return handOverLoad{l.count + sign*other.count, l.gas + sign*other.gas, l.bytes + sign*other.bytes}
}

// checkDemands reports whether the server could answer the whole quota of one more
// set beside those that it has promised, and would get its gas back for each answer.
func (s *Desk) checkDemands(ctx context.Context, offer types.Offer, promised handOverLoad, m market) error {
	if offer.Terms.Set == nil {
		return nil
	}
	blockBytes, err := s.Chain.BlockBytes(ctx)
	if err != nil {
		return err
	}
	gas := types.GasOf(offer.Terms, offer.File)
	if err := gas.CheckBlockBytes(blockBytes); err != nil {
		return holdings.Refusef("%s", err)
	}
	// Like the chain, it counts on a quarter of each block.
	load := promised.plus(handOverLoadOf(offer.Terms, offer.File), 1)
	if load.count > maxHandOvers || load.gas > float64(types.ProofGasLimit(m.blockGas)) || blockBytes > 0 && load.bytes > float64(blockBytes/4) {
		return holdings.Refusef("it could not get the answers to all demands of its sets into blocks in time; ask for fewer demands, or a longer window and period")
	}
	fee, err := s.Fees.Fee(ctx, gas.HandOver())
	if err != nil {
		return err
	}
	if price, cost := offer.Terms.Set.DemandPrice, fee.AmountOf(m.params.Denom); price.LT(cost) {
		return holdings.Refusef("a price of %s for a demand is too low; the gas of an answer costs it %s", price, cost)
	}
	return nil
}

// checkKind keeps the files of sets and those of plain deals apart.
func checkKind(f catalog.File, terms types.Terms) error {
	switch {
	case f.IsMember():
		return holdings.Refusef("the file was uploaded as a member of a set, so it can have no deal of its own")
	case f.OpensSet && terms.Set == nil:
		// A program that knows no sets would renew this one file, and end the set with all its members.
		return holdings.Refusef("the file belongs to a set, whose other files a plain deal would not keep; use a program that knows sets")
	}
	return nil
}
