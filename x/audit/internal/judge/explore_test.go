package judge

import (
	"errors"
	"fmt"
	"slices"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

const owner, server, auditor = "owner", "server", "auditor"

// smallDeal has odd bonds, and the smallest odd server bond that the auditor's fee allows.
func smallDeal(window uint32) types.Deal {
	terms := types.Terms{
		ServerFee: math.NewInt(1000), AuditorFee: math.NewInt(100), ServerBond: math.NewInt(201), AuditorBond: math.NewInt(51),
		Periods: 2, Rounds: 2, Interval: 1, Window: window,
	}
	return types.Deal{
		ID: 1, Status: types.StatusProposed, Owner: owner, Server: server, Auditor: auditor, Terms: terms,
		Expiry: 2, Escrow: terms.TotalFees(), Paid: types.ZeroPayout(),
	}
}

// endableDeal can be cut to one period while proposed, and to two during the first.
func endableDeal() types.Deal {
	deal := smallDeal(2)
	deal.Terms.Periods, deal.Terms.Notice = 3, 1
	deal.Escrow = deal.Terms.TotalFees()
	return deal
}

// rules are what the chain does with a message and at the end of a block.
type rules struct {
	rule           func(types.Deal, attempt, int64) (Outcome, error)
	lapse, standIn func(types.Deal, int64) Outcome
}

// ours are the real rulings. The keeper turns forgeries away before the judge sees them.
var ours = rules{
	rule: func(deal types.Deal, a attempt, height int64) (Outcome, error) {
		if a.forged {
			return Outcome{}, types.ErrBadSignature
		}
		if a.Kind >= add {
			return ruleOnSet(deal, a, height)
		}
		return Rule(deal, a.Move, a.genuine, height)
	},
	lapse: Lapse, standIn: StandIn,
}

// search plays every game of a deal: in each block any messages in any order,
// save that one account follows the protocol.
type search struct {
	rules
	deal types.Deal
	// honest is that account, if any. Each message that it must send lands up to
	// delay blocks after the block that called for it, where the others choose.
	honest string
	delay  int64
	// lag is how many blocks each of the hook's queues may fall behind.
	lag int64
	// compare runs the same games on a chain without lag, and compares rulings.
	compare bool
	// strays adds messages from the wrong party or for another period. Their
	// rejections take most of the time.
	strays bool
	// joiners is how many files may join a set.
	joiners int

	seen    map[string]bool
	queue   []*world
	endings map[string]bool
	// faults are the names of all that were ruled in any game.
	faults map[string]bool
	// lengths are the numbers of periods with which the deal has completed.
	lengths map[uint32]bool
}

// run returns the first broken promise, with the shortest game that breaks it.
func (s *search) run() error {
	s.seen, s.endings, s.faults, s.lengths = map[string]bool{}, map[string]bool{}, map[string]bool{}, map[uint32]bool{}
	first := &world{deal: s.deal, height: 1, last: s.deal.Terms.Periods}
	if s.compare {
		first.prompt = &s.deal
	}
	attempts := s.attempts()
	for s.queue = []*world{first}; len(s.queue) > 0; s.queue = s.queue[1:] {
		w := s.queue[0]
		err := s.endBlock(w)
		for _, a := range attempts {
			if (s.strays || !stray(w.deal, a)) && w.set.allows(a) {
				err = errors.Join(err, s.play(w, a, false))
			}
		}
		for i, l := range w.post {
			rest := *w
			rest.post = slices.Delete(slices.Clone(w.post), i, i+1)
			err = errors.Join(err, s.play(&rest, l.attempt, true))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// attempts lists every message that can be sent at any time. That includes those
// that the honest party is free to send or can be provoked into, such as a close
// when the server hands it a valid proof, or a complaint of a wrong query.
func (s *search) attempts() (all []attempt) {
	for _, sender := range slices.Compact([]string{s.deal.Owner, s.deal.Auditor, s.deal.Server}) {
		all = append(all, attempt{Move: Move{Kind: Open, Sender: sender}}, attempt{Move: Move{Kind: End, Sender: sender}})
		all = append(all, s.setAttempts(sender)...)
		for period := uint32(1); period <= s.deal.Terms.Periods; period++ {
			for round := uint32(1); round <= s.deal.Terms.Rounds; round++ {
				for kind := Close; kind <= Complain; kind++ {
					move := Move{kind, sender, period, round}
					all = append(all, attempt{Move: move, genuine: true}, attempt{Move: move}, attempt{Move: move, forged: true})
				}
			}
		}
	}
	return slices.DeleteFunc(all, func(a attempt) bool {
		redundant := (a.forged && a.Kind != Complain) || (a.Kind == Challenge && a.genuine) || (a.Kind == Close && a.Round != s.deal.Terms.Rounds)
		// Without the honest auditor's key, nobody has a wrong query that it signed.
		impossible := a.Kind == Complain && !a.genuine && !a.forged && s.honest == s.deal.Auditor
		// An honest party checks what it submits, and objects only to what is wrong.
		careless := a.forged || a.genuine != (a.Kind == Close || a.Kind == Respond)
		return redundant || impossible || (a.Sender == s.honest && careless)
	})
}

func stray(deal types.Deal, a attempt) bool {
	if a.Kind == handOver {
		return a.Sender != deal.Server
	}
	if a.Kind >= End {
		return a.Sender != deal.Owner
	}
	servers := a.Kind == Respond || a.Kind == Complain
	return a.Period != deal.Period || servers != (a.Sender == deal.Server) || (!servers && a.Kind != Challenge && a.Sender != deal.Auditor)
}

func (s *search) play(w *world, a attempt, landed bool) error {
	outcome, err := s.rule(w.deal, a, w.height)
	if err != nil && !landed && w.prompt == nil {
		return nil
	}
	next := w.then(a)
	if differs := s.playPromptly(next, a, err == nil); differs != nil {
		return fmt.Errorf("%w:%s", differs, next.story())
	}
	if err != nil {
		if !landed {
			return nil
		}
		return s.reach(next, Outcome{Deal: w.deal})
	}
	if err := next.note(a); err != nil {
		return fmt.Errorf("%w:%s", err, next.story())
	}
	if a.genuine && a.Round == w.deal.Terms.Rounds && (a.Kind == Close || a.Kind == Respond) {
		next.proved = a.Period
	}
	if notice := w.deal.Terms.Notice; a.Kind == End && a.Sender == w.deal.Owner && notice != 0 {
		next.last = min(w.last, w.deal.Period+notice)
	}
	return s.reach(next, outcome)
}

// endBlock runs each queue of the hook or, within the lag, leaves it for later.
func (s *search) endBlock(w *world) error {
	if slices.ContainsFunc(w.post, func(l letter) bool { return l.by <= w.height }) {
		return nil
	}
	choices := func(deal types.Deal, due func(types.Deal) (int64, bool), step func(types.Deal, int64) Outcome) []Outcome {
		waiting := Outcome{Deal: deal}
		switch from, ok := due(deal); {
		case !ok || from > w.height:
			return []Outcome{waiting}
		case w.height < from+s.lag:
			return []Outcome{step(deal, w.height), waiting}
		default:
			return []Outcome{step(deal, w.height)}
		}
	}
	var err error
	for _, lapsed := range choices(w.deal, Deadline, s.lapse) {
		for _, outcome := range choices(lapsed.Deal, StandInHeight, s.standIn) {
			next := w.then("the block ends")
			next.height++
			s.endPromptly(next)
			for _, next := range s.duties(next, outcome.Deal) {
				err = errors.Join(err, s.reach(next, outcome))
			}
		}
	}
	return err
}

// duties mails what the honest party must send on seeing the last block.
func (s *search) duties(w *world, deal types.Deal) []*world {
	duty := func(kind Kind, round uint32) attempt {
		return attempt{Move: Move{kind, s.honest, deal.Period, round}, genuine: kind != Challenge}
	}
	last := deal.Terms.Rounds
	switch {
	case s.honest == deal.Server:
		for _, challenge := range deal.OpenChallenges() {
			w = w.mailed(duty(Respond, challenge.Round), s.delay)
		}
		for _, open := range deal.OpenDemands() {
			w = w.mailed(attempt{Move: Move{Kind: handOver, Sender: s.honest}, file: int(open.FileID[0])}, s.delay)
		}
	case s.honest == deal.Auditor && unclaimed(deal) && w.height-1 == deal.LastRoundHeight()+int64(deal.Terms.Window/2):
		// The server decides whether the auditor has a proof to close with by now.
		return []*world{w.mailed(duty(Close, last), s.delay), w.mailed(duty(Challenge, last), s.delay)}
	}
	return []*world{w}
}

// reach checks a step and queues the world after it, if that is new.
func (s *search) reach(w *world, outcome Outcome) error {
	before := w.deal
	w.deal = outcome.Deal
	if period := outcome.Ended; period != nil && period.Settled {
		w.set.settle(period.Number)
	}
	if err := s.check(before, w, outcome); err != nil {
		return fmt.Errorf("%w:%s", err, w.story())
	}
	for _, ruling := range w.deal.Rulings[len(before.Rulings):] {
		s.faults[ruling.Fault.String()] = true
	}
	if w.deal.Status.Ended() {
		s.endings[ending(w.deal)] = true
		if w.deal.Status == types.StatusCompleted {
			s.lengths[w.deal.PeriodsSettled] = true
		}
	} else if key := w.key(); !s.seen[key] {
		s.seen[key], s.queue = true, append(s.queue, w)
	}
	return nil
}

// ending is a deal's status, and the faults that led to it.
func ending(deal types.Deal) string {
	text := deal.Status.String()
	for _, ruling := range deal.Rulings {
		text += " " + ruling.Fault.String()
	}
	return text
}
