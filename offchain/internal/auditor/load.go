package auditor

import (
	"cmp"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// challengeGas bounds what a challenge uses besides its query and the answer.
	challengeGas = 200_000
	// beaconGas bounds reading the seed of one round, which the last does for each.
	beaconGas = 1_200
	// queueShare is the part of a window that a transaction may spend behind the
	// auditor's others. From 3/8 of its window on, a deal may wait for three in
	// turn: a challenge under way, the move that keeps its bond, and one retry.
	queueShare = 1.0 / 5
)

// gasLimit bounds the gas limit of a round's challenge, and so of a close.
func gasLimit(deal types.Deal, round uint32) uint64 {
	gas := types.GasOf(deal.Terms, deal.File)
	return chain.GasLimit(gas.Prepare(round) + gas.Answer() + challengeGas + beaconGas*uint64(round))
}

// load is what deals ask of the auditor, in gas. It checks proofs and sends
// transactions as they come, so a deal may wait for all others, whatever their
// windows. The shortest window therefore bounds them all.
type load struct {
	deals  int
	window uint32 // the shortest
	// steady is the work in each block of verifying rounds as they fall due.
	steady float64
	// burst is the work of verifying every deal's last round.
	burst float64
	// queue is the gas limits of a transaction for every deal, which has at most one under way.
	queue float64
}

func (l load) with(deal types.Deal) load {
	terms, gas := deal.Terms, types.GasOf(deal.Terms, deal.File)
	l.deals++
	l.window = min(cmp.Or(l.window, terms.Window), terms.Window)
	earlier, last := float64(gas.Prepare(1)+gas.Verify()), float64(gas.Prepare(terms.Rounds)+gas.Verify())
	l.steady += (earlier*float64(terms.Rounds-1) + last) / float64(terms.PeriodBlocks())
	l.burst += last
	l.queue += float64(gasLimit(deal, terms.Rounds))
	return l
}

// reserve is the gas that the balance must keep for the transactions that
// protect bonds: one for each deal, and as much again for opens and retries.
func (l load) reserve() float64 { return 2 * l.queue }

// share is how much of the auditor's capacity a load takes, were all its periods to end together.
func (p Policy) share(l load, m means) float64 {
	if l.deals == 0 {
		return 0
	}
	window, core := float64(l.window), float64(m.blockTime/daemon.GasTime)
	checking := float64(m.cores) * core * float64(p.MaxLoadPercent) / 100
	// Transactions are simulated one at a time, and the dearest leave a quarter of a block unused.
	sending := min(core, float64(3*types.ProofGasLimit(m.blockGas)))
	return max(l.steady/checking, l.burst/(window/2)/checking, l.queue/(window*queueShare)/sending)
}
