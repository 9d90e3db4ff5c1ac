package judge

import (
	"errors"
	"fmt"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// The kinds of attempt on a set, which the judge takes through functions of their own.
const (
	add Kind = End + 1 + iota
	drop
	demand
	handOver
)

const demandPrice = 13

// files are a set's own file and those that may join it. Each has one chunk.
var files = [...]struct{ fee, entryFee, bond int64 }{{}, {30, 7, 40}, {500, 0, 1}}

func fileAt(index int) types.File {
	id := make([]byte, 32)
	id[0] = byte(index)
	return types.File{ID: id, Digest: id, Chunks: 1, Sectors: 1}
}

// smallSet has one round in a period, and room for every file.
func smallSet(periods, demands uint32) types.Deal {
	deal := smallDeal(2)
	deal.Terms = deal.Terms.AsSet(math.NewInt(demandPrice))
	deal.Terms.Periods, deal.Terms.Rounds, deal.Terms.Set.MaxDemands = periods, 1, demands
	deal.File, deal.Escrow = fileAt(0), deal.Terms.TotalFees()
	deal.Set = types.NewSetState(deal.File)
	return deal
}

// ruleOnSet passes an attempt to the judge as the keeper would.
func ruleOnSet(deal types.Deal, a attempt, height int64) (Outcome, error) {
	file, price := fileAt(a.file), files[a.file]
	fee, entryFee, bond := math.NewInt(price.fee), math.NewInt(price.entryFee), math.NewInt(price.bond)
	switch a.Kind {
	case add:
		offer := types.MemberOffer{DealID: deal.ID, File: file, Fee: fee, EntryFee: entryFee, Bond: bond, Period: deal.Period, Expiry: height}
		return AddFiles(deal, a.Sender, []types.MemberOffer{offer}, height)
	case drop:
		return DropFiles(deal, a.Sender, []types.Member{{Number: uint64(a.file), File: file, Fee: fee, EntryFee: entryFee, Bond: bond}}, height)
	case demand:
		return Demand(deal, a.Sender, file, []uint64{0}, height)
	default:
		return HandOver(deal, a.Sender, file.ID, 0, height)
	}
}

// setAttempts lists every message about the set's first files. A hand-over with
// a wrong path is left out, because the keeper turns it away.
func (s *search) setAttempts(sender string) (all []attempt) {
	for file := 0; s.deal.IsSet() && file <= s.joiners; file++ {
		for kind := add; kind <= handOver; kind++ {
			if kind <= drop || s.deal.Terms.Set.MaxDemands > 0 {
				all = append(all, attempt{Move: Move{Kind: kind, Sender: sender}, file: file})
			}
		}
	}
	return all
}

// ledger is the search's own account of a set, file by file. The judge keeps only sums.
type ledger struct {
	// first and last are the periods that sample each file. first is 0 unless
	// the file is a member, and last is 0 unless it is dropped.
	first, last [len(files)]uint32
	// due is the deadline of the open demand for each file's chunk, or 0.
	due [len(files)]int64
	// brought is what the owner has paid in for members and demands, and earned
	// is how much of that the server has earned.
	brought, earned int64
}

// allows stands in for the keeper's records of members.
func (l *ledger) allows(a attempt) bool {
	member := a.file == 0 || l.first[a.file] != 0
	switch a.Kind {
	case add:
		return !member
	case drop:
		return member && l.last[a.file] == 0
	case demand, handOver:
		return member
	default:
		return true
	}
}

// note records an attempt that the judge has accepted.
func (w *world) note(a attempt) error {
	period := w.deal.Period
	switch a.Kind {
	case add:
		w.set.first[a.file] = period + 1
		w.set.brought += files[a.file].entryFee + files[a.file].fee*int64(w.last-period)
	case drop:
		w.set.last[a.file] = period + 1
	case demand:
		w.set.due[a.file] = w.height + int64(w.deal.Terms.Window)
		w.set.brought += demandPrice
	case handOver:
		if w.height > w.set.due[a.file] {
			return errWithheld
		}
		w.set.due[a.file] = 0
		w.set.earned += demandPrice
	default:
	}
	return nil
}

// fees is what the members cost in a period.
func (l *ledger) fees(period uint32) (sum int64) {
	for i, file := range files {
		if l.first[i] != 0 && l.first[i] <= period && (l.last[i] == 0 || period <= l.last[i]) {
			sum += file.fee
		}
		if l.first[i] == period {
			sum += file.entryFee
		}
	}
	return sum
}

// settle pays for a period, and lets its dropped members go.
func (l *ledger) settle(period uint32) {
	l.earned += l.fees(period)
	for i := range files {
		if l.last[i] == period {
			l.first[i], l.last[i] = 0, 0
		}
	}
}

// escrow is what the members and the open demands may yet cost, in the periods from first to last.
func (l *ledger) escrow(first, last uint32) (sum int64) {
	for period := first; period <= last; period++ {
		sum += l.fees(period)
	}
	for _, due := range l.due {
		if due != 0 {
			sum += demandPrice
		}
	}
	return sum
}

func (l *ledger) bonds() (sum int64) {
	for i, file := range files {
		if l.first[i] != 0 {
			sum += file.bond
		}
	}
	return sum
}

var (
	errWithheld = errors.New("a demanded chunk was not published in time, and the server kept its bonds")
	errLocked   = errors.New("the server's locked or forfeited bond is not that of the deal and its members")
)

// checkSet is what sets add to the promise.
func (s *search) checkSet(w *world, outcome Outcome) error {
	deal := w.deal
	if !deal.IsSet() {
		return nil
	}
	for _, due := range w.set.due {
		settled := outcome.Ended != nil && outcome.Ended.Settled
		if due != 0 && deal.Status != types.StatusFailed && (settled || w.height > due+s.lag) {
			return errWithheld
		}
	}
	bond, want := deal.LockedBond(types.PartyServer).Int64(), deal.Terms.ServerBond.Int64()+w.set.bonds()
	if deal.Status == types.StatusFailed {
		bond += deal.Rulings[len(deal.Rulings)-1].Forfeit.Int64()
	} else if deal.Status != types.StatusActive {
		want = 0
	}
	if bond != want {
		return fmt.Errorf("%w: %d, not %d", errLocked, bond, want)
	}
	return nil
}
