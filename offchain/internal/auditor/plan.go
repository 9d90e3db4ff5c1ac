package auditor

import "github.com/cumulusnet/cumulus/x/audit/types"

// standing is what the auditor knows of one round.
type standing uint8

const (
	unasked  standing = iota
	asked             // the server owes an answer
	checking          // its answer is being verified
	passed
	failed // the server signed a proof that fails, or says that it has lost data
)

type roundState struct {
	standing standing
	since    int64 // the height at which the server was first asked
	ended    int64 // the height at which the latest attempt ended
}

func (r roundState) decided() bool { return r.standing == passed || r.standing == failed }

// view is all that decides the auditor's next step in an active deal. Its
// methods are the auditor's whole strategy, and do no I/O.
type view struct {
	deal   types.Deal
	height int64
	rounds []roundState // of the running period, by number; 0 is unused
	// thrifty leaves out the moves that protect no bond.
	thrifty bool
}

// move is a transaction to send. The zero move is none.
type move struct {
	close     bool
	challenge uint32
}

// eighths is a part of the window, in blocks.
func (v view) eighths(n int64) int64 { return n * int64(v.deal.Terms.Window) / 8 }

func (v view) last() roundState { return v.rounds[v.deal.Terms.Rounds] }

func (v view) lastIsDue() bool { return v.height >= v.deal.LastRoundHeight() }

// live reports whether a transaction from the auditor could still count in this period.
func (v view) live() bool {
	return !v.deal.AuditorDismissed && !v.deal.Closed() && v.height < v.deal.CloseDeadline()
}

func (v view) challenged(round uint32) bool {
	_, ok := v.deal.ChallengeOn(round)
	return ok
}

// deadline is the height by which the auditor must act to keep its bond, or 0.
func deadline(deal types.Deal) int64 {
	_, challenged := deal.ChallengeOn(deal.Terms.Rounds)
	if deal.Status != types.StatusActive || deal.AuditorDismissed || deal.Closed() || challenged {
		return 0
	}
	return deal.CloseDeadline()
}

// askLast reports whether to ask for the last round. A round is tried once a block.
func (v view) askLast() bool {
	return v.live() && v.lastIsDue() && !v.last().decided() && v.last().ended < v.height
}

// askEarlier returns the round before the last to ask for, or 0. Once the last
// round is due it goes first, since only it can close the period.
func (v view) askEarlier() uint32 {
	if !v.live() || v.lastIsDue() && v.last().standing != passed {
		return 0
	}
	if round := v.outstanding(); round != 0 && v.rounds[round].ended < v.height {
		return round
	}
	return 0
}

// outstanding is the oldest due round before the last that is still worth asking for, or 0.
func (v view) outstanding() uint32 {
	for round := uint32(1); round <= min(v.deal.DueRounds(v.height), v.deal.Terms.Rounds-1); round++ {
		abandoned := v.overdue(round) && v.deal.ChallengesLeft(types.PartyAuditor) <= 0
		if !v.rounds[round].decided() && !v.challenged(round) && !abandoned {
			return round
		}
	}
	return 0
}

// overdue reports whether the server has owed a round for half a window. The
// count starts again at each answer on chain, so that one outage does not use
// up both challenges.
func (v view) overdue(round uint32) bool {
	since := v.rounds[round].since
	for _, challenge := range v.deal.Challenges {
		since = max(since, challenge.AnsweredHeight)
	}
	return v.rounds[round].standing == asked && v.height >= since+v.eighths(4)
}

// next returns the transaction to send now.
func (v view) next() move {
	last := v.deal.Terms.Rounds
	switch {
	case !v.live():
		return move{}
	case v.lastIsDue() && !v.challenged(last) && v.mustChallengeLast():
		return move{challenge: last}
	}
	if round := v.suspect(); round != 0 {
		return move{challenge: round}
	}
	return move{close: v.mayClose()}
}

// spareGas bounds the gas of a move that protects no bond, and is 0 for any other.
func (v view) spareGas(m move) uint64 {
	switch last := v.deal.Terms.Rounds; {
	case m.challenge != 0 && m.challenge != last:
		return gasLimit(v.deal, m.challenge)
	case m.close && v.challenged(last):
		return gasLimit(v.deal, last)
	}
	return 0
}

// mustChallengeLast gives the server three eighths of the window, which leaves
// an eighth to be in a block by T + W/2. An auditor that comes later than that
// still gives it two blocks, if a quarter of the window is left.
func (v view) mustChallengeLast() bool {
	last, late := v.last(), v.height-v.deal.LastRoundHeight()
	switch {
	case last.decided():
		return last.standing == failed
	case late < v.eighths(3):
		return false
	default:
		return late >= v.eighths(6) || last.standing == asked && v.height >= last.since+2
	}
}

// suspect returns a round before the last to challenge, or 0. One open challenge
// is enough to fail a server, so a second waits for its answer, unless the close
// is about to end the chance.
func (v view) suspect() uint32 {
	closing := v.last().standing == passed
	if v.thrifty || v.pressed() || v.deal.ChallengesLeft(types.PartyAuditor) <= 0 || len(v.deal.OpenChallenges()) > 0 && !closing {
		return 0
	}
	for round := uint32(1); round < v.deal.Terms.Rounds; round++ {
		state := v.rounds[round]
		// A server that answers the last round and goes on refusing this one is not down.
		withheld := closing && v.waitedEnough() && state.standing == asked && state.ended > v.last().ended
		if !v.challenged(round) && (state.standing == failed || withheld || v.overdue(round) && !v.lastIsDue()) {
			return round
		}
	}
	return 0
}

// pressed reports whether the time has come to think only of the bond. A deal
// sends one transaction at a time, so any other would hold up its close.
func (v view) pressed() bool {
	return deadline(v.deal) != 0 && v.height >= v.deal.LastRoundHeight()+v.eighths(3)
}

// giveUpAt is the last height at which a move may be included. The challenge of
// an earlier round leaves three eighths of the window to the move after it.
func (v view) giveUpAt(m move) int64 {
	if m.close || m.challenge == v.deal.Terms.Rounds || deadline(v.deal) == 0 {
		return v.deal.CloseDeadline()
	}
	return v.deal.LastRoundHeight() + v.eighths(5)
}

// waitedEnough bounds the time that earlier rounds may hold up a close.
func (v view) waitedEnough() bool { return v.height >= v.deal.LastRoundHeight()+v.eighths(2) }

func (v view) mayClose() bool {
	// A challenged server is about to send the same proof itself. If it cannot
	// reach the chain, the auditor's close answers for it.
	if challenge, ok := v.deal.ChallengeOn(v.deal.Terms.Rounds); ok && (v.thrifty || v.height < challenge.Height+v.eighths(1)) {
		return false
	}
	return v.last().standing == passed && (v.outstanding() == 0 || v.waitedEnough())
}
