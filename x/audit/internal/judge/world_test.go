package judge

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// attempt is a message as its sender knows it.
type attempt struct {
	Move
	// genuine says that its proof is valid for the chain's query or, in a
	// complaint, that the seed is right.
	genuine bool
	// forged marks a complaint whose query the auditor never signed.
	forged bool
	// file is the index in files of the member that an attempt on a set names.
	file int
}

func (a attempt) String() string {
	if a.Kind >= add {
		return fmt.Sprintf("%s %s file %d", a.Sender, [...]string{"adds", "drops", "demands", "hands over"}[a.Kind-add], a.file)
	}
	kind := map[Kind]string{Open: "opens", Close: "closes", Challenge: "challenges", Object: "objects to", Respond: "answers", Complain: "complains of", End: "ends the deal in"}
	return fmt.Sprintf("%s %s period %d round %d (genuine %t, forged %t)", a.Sender, kind[a.Kind], a.Period, a.Round, a.genuine, a.forged)
}

// letter is an honest party's message on its way, which lands by a height.
type letter struct {
	attempt
	by int64
}

// world is a moment within a block.
type world struct {
	deal   types.Deal
	height int64
	post   []letter
	// proved is the last period for which the server has shown that it has the file.
	proved uint32
	// last is the deal's last period, by the search's own count.
	last uint32
	// set is empty unless the deal is a set.
	set ledger
	// prompt is the same deal on a chain whose hooks never lag, while the two are compared.
	prompt *types.Deal

	parent *world
	cause  any
}

// then returns a copy of the world, to be changed by cause.
func (w *world) then(cause any) *world {
	next := *w
	next.parent, next.cause = w, cause
	return &next
}

func (w *world) story() string {
	if w.parent == nil {
		return ""
	}
	return fmt.Sprintf("%s\n  height %d: %v", w.parent.story(), w.parent.height, w.cause)
}

// key is equal for worlds with the same futures: heights count from the start
// of the period, and of past events only the fact is kept.
func (w *world) key() string {
	var key []byte
	put := func(numbers ...int64) {
		for _, n := range numbers {
			key = binary.AppendVarint(key, n)
		}
	}
	flag := func(set bool) int64 {
		if set {
			return 1
		}
		return 0
	}
	zero := w.deal.PeriodStart
	put(w.height-zero, int64(w.proved), int64(w.last), int64(len(w.post)))
	for _, l := range w.post {
		put(int64(l.Kind), int64(l.Period), int64(l.Round), int64(l.file), l.by-zero)
	}
	if set := w.deal.Set; set != nil {
		put(w.set.brought, w.set.earned, int64(set.Demanded))
		for i, due := range w.set.due {
			put(int64(w.set.first[i]), int64(w.set.last[i]), flag(due != 0)*(due-zero))
		}
	}
	for _, d := range []*types.Deal{&w.deal, w.prompt} {
		if d == nil {
			break
		}
		put(int64(d.Status), int64(d.Period), int64(d.PeriodsSettled), int64(d.LastPeriod), d.PeriodStart-zero, flag(d.Closed()), flag(d.AuditorDismissed),
			d.Escrow.Int64(), d.Paid.Owner.Int64(), d.Paid.Server.Int64(), d.Paid.Auditor.Int64(), int64(len(d.Rulings)), int64(len(d.Challenges)))
		for _, r := range d.Rulings {
			put(int64(r.AtFault))
		}
		for _, c := range d.Challenges {
			put(int64(c.Round), int64(c.Challenger), flag(c.Open())*(c.Deadline-zero))
		}
	}
	return string(key)
}

// mailed returns the world in which a message is on its way, unless it is already.
func (w *world) mailed(a attempt, delay int64) *world {
	next := *w
	if !slices.ContainsFunc(w.post, func(l letter) bool { return l.attempt == a }) {
		next.post = append(slices.Clip(w.post), letter{a, w.height - 1 + delay})
	}
	return &next
}
