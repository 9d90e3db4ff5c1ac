package auditor

import (
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// challengeGas bounds what a challenge uses besides its query and the answer.
	challengeGas = 200_000
	// beaconGas bounds reading the seed of one round, which the last does for each.
	beaconGas = 1_200
	// demandGas bounds what one open demand adds to a challenge, which reads and rewrites the deal's record.
	demandGas = 2_000
	// queueShare is the part of a window that a transaction may spend behind the
	// auditor's others. From 3/8 of its window on, a deal may wait for three in
	// turn: a challenge under way, the move that keeps its bond, and one retry.
	queueShare = 1.0 / 5
	// checkShare is the part of a window that a last round's proof may wait to be checked.
	checkShare = 1.0 / 2
	// roundingSlack keeps the rounding of floats from deciding about a share of exactly one half.
	roundingSlack = 1e-9
)

// gasLimit bounds the gas limit of a round's challenge, and so of a close.
func gasLimit(deal types.Deal, round uint32) uint64 {
	gas := types.GasOf(deal.Terms, deal.File)
	used := gas.Prepare(round) + gas.Answer() + challengeGas + beaconGas*uint64(round)
	if deal.IsSet() {
		used += demandGas * uint64(deal.Terms.Set.MaxDemands)
	}
	return chain.GasLimit(used)
}

// checkGas is the work of checking one round's proof.
func checkGas(deal types.Deal, round uint32) uint64 {
	gas := types.GasOf(deal.Terms, deal.File)
	return gas.ListMembers() + gas.Prepare(round) + gas.Verify()
}

// load is what deals ask of the auditor, in gas. A set counts at its signed
// maximum, since the owner and the server can fill it without asking the auditor.
type load struct {
	deals int
	// steady is the work in each block of checking rounds as they fall due, and
	// steadiest the largest part of that which one deal has.
	steady, steadiest float64
	// checks has every deal's last round.
	checks line
	// sends has the gas limit of a transaction for every deal, and queue is their sum.
	sends line
	queue float64
	// answers is the gas in each block of answering every set's whole quota of
	// demands in half its window. Answers compete with closes for room in blocks.
	answers float64
}

func loadOf(deals []types.Deal) (l load) {
	for _, deal := range deals {
		if !deal.AuditorDismissed {
			l = l.with(deal)
		}
	}
	return l
}

func (l load) with(deal types.Deal) load {
	terms, window := deal.Terms, float64(deal.Terms.Window)
	earlier, last, limit := float64(checkGas(deal, 1)), float64(checkGas(deal, terms.Rounds)), float64(gasLimit(deal, terms.Rounds))
	steady := (earlier*float64(terms.Rounds-1) + last) / float64(terms.PeriodBlocks())
	l.deals++
	l.steady, l.steadiest = l.steady+steady, max(l.steadiest, steady)
	l.checks.add(terms.Window, window*checkShare, last)
	l.sends.add(terms.Window, window*queueShare, limit)
	l.queue += limit
	if deal.IsSet() {
		l.answers += float64(terms.Set.MaxDemands) * float64(types.GasOf(terms, deal.File).HandOver()) / (window / 2)
	}
	return l
}

// reserve is the gas that the balance must keep for the transactions that
// protect bonds: one for each deal, and as much again for opens and retries.
func (l load) reserve() float64 { return 2 * l.queue }

// shares is how much a load takes of each of the auditor's capacities, were all
// its periods to end together: for checking rounds as they fall due, for checking
// last rounds, and for sending transactions.
func (p Policy) shares(l load, m means) [3]float64 {
	core, quarterBlock := float64(m.blockTime/daemon.GasTime), float64(types.ProofGasLimit(m.blockGas))
	checking := float64(m.cores) * core * float64(p.MaxLoadPercent) / 100
	// One deal may ask for more checks than the machine can do, and then some of
	// its earlier rounds are skipped. That costs no bond, and must not shut others out.
	steady := l.steady - max(0, l.steadiest-checking/2)
	// Transactions are simulated one at a time. The dearest leave a quarter of a
	// block unused, and answers to demands may take another.
	sending := min(core, 3*quarterBlock-min(l.answers, quarterBlock))
	return [3]float64{steady / checking, l.checks.rate() / checking, l.sends.rate() / sending}
}

// share is the largest of a load's shares.
func (p Policy) share(l load, m means) float64 {
	shares := p.shares(l, m)
	return slices.Max(shares[:])
}

// fits reports whether the auditor can go from one load to a larger one, and
// still have as much capacity left as that step takes. So no one deal fills it,
// and deals that take much always leave room for many that take little.
func (p Policy) fits(present, total load, m means) bool {
	before, after := p.shares(present, m), p.shares(total, m)
	for i := range after {
		if taken := after[i] - before[i]; after[i]+max(taken, 0) > 1+roundingSlack {
			return false
		}
	}
	return true
}
