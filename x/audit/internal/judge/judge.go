// Package judge is the life of a deal as pure functions of the deal, what
// happened and the height. It knows no store, bank or pairing: the keeper tells
// it whether a proof holds, and carries out what it decides.
package judge

import (
	"slices"

	"github.com/cosmos/gogoproto/proto"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Kind is one of the messages that move a deal.
type Kind uint8

// The kinds of move.
const (
	Open Kind = iota + 1
	Close
	Challenge
	// Object is a challenge that attaches the server's answer as evidence.
	Object
	Respond
	Complain
	// End is the owner's notice.
	End
)

// Move is a message without its cryptography.
type Move struct {
	Kind   Kind
	Sender string
	// Open and End use neither Period nor Round, and Close only Period.
	Period, Round uint32
}

// Outcome is a deal after a step. Money is implied by the difference: the
// growth of Paid comes from the fall of Escrow, the forfeits of new Rulings and
// what is Collected.
type Outcome struct {
	Deal types.Deal
	// Events tell what happened, in order.
	Events []proto.Message
	// Ended is the period that the step ended, if any, without its seeds and
	// the hash of its members.
	Ended *types.Period
	// Penalty is the ruling that the move itself earned, if any, as opposed to
	// one on a deadline that was overdue.
	Penalty *types.Ruling
	// Collected is what the step takes from the owner's account into escrow.
	Collected math.Int
	// Added and Dropped are the members that the step added to a set or dropped.
	Added, Dropped []types.Member
}

// step is an outcome in the making.
type step struct {
	Outcome
	height int64
}

// begin copies what a step may change, so that the caller's deal stays as it is.
func begin(deal types.Deal, height int64) *step {
	deal.Challenges, deal.Rulings = slices.Clone(deal.Challenges), slices.Clone(deal.Rulings)
	if deal.Set != nil {
		set := *deal.Set
		set.Demands = slices.Clone(set.Demands)
		deal.Set = &set
	}
	return &step{Outcome: Outcome{Deal: deal, Collected: math.ZeroInt()}, height: height}
}

func (s *step) emit(event proto.Message) { s.Events = append(s.Events, event) }

// Admit reports why Rule would reject a move. It lets the keeper refuse before
// it does any cryptography.
func Admit(deal types.Deal, move Move, height int64) error {
	_, err := admitted(deal, move, height)
	return err
}

// admitted first rules on deadlines that the block hooks have not reached, so
// that a backlog changes no ruling. Nor does a backlog keep a server from its
// fee: it may answer the challenge that the chain has yet to open.
func admitted(deal types.Deal, move Move, height int64) (*step, error) {
	s := begin(deal, height)
	s.lapse(height - 1)
	if move.Kind == Respond && move.Round == deal.Terms.Rounds {
		s.standIn(height - 1)
	}
	return s, admit(s.Deal, move, height)
}

// Rule decides a move. holds says whether its proof verifies or, for a
// complaint, whether the query's seed is right. Open, Challenge and End ignore it.
func Rule(deal types.Deal, move Move, holds bool, height int64) (Outcome, error) {
	s, err := admitted(deal, move, height)
	if err != nil {
		return Outcome{}, err
	}
	earlier := len(s.Deal.Rulings)
	switch kind, last := move.Kind, deal.Terms.Rounds; {
	case kind == Open:
		s.open()
	case kind == End:
		s.giveNotice()
	case kind == Close && holds:
		s.prove(last)
	case kind == Close:
		s.dismissAuditor(types.FaultInvalidClose, last)
	case kind == Object && holds:
		s.dismissAuditor(types.FaultFalseEvidence, move.Round)
	case kind == Object, kind == Challenge:
		s.challenge(move.Round, challenger(s.Deal, move.Sender))
	case kind == Respond && holds:
		s.prove(move.Round)
	case kind == Respond:
		s.failServer(types.FaultInvalidResponse, move.Round)
	case kind == Complain && holds:
		s.failServer(types.FaultFalseComplaint, move.Round)
	case kind == Complain:
		s.dismissAuditor(types.FaultWrongQuery, move.Round)
	}
	if len(s.Deal.Rulings) > earlier {
		s.Penalty = &s.Deal.Rulings[earlier]
	}
	return s.Outcome, nil
}
