package alert

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

// The states besides OK and those of upkeep.Health.
const (
	atRisk      State = "at_risk"
	low         State = "low"
	runningOut  State = "running_out"
	overdue     State = "overdue"
	failing     State = "failing"
	unreachable State = "unreachable"
)

// severity orders the states of one kind, from OK to the worst.
func (s State) severity() int {
	switch s {
	case OK:
		return 0
	case atRisk, runningOut:
		return 2
	case State(upkeep.Lost):
		return 3
	default:
		return 1
	}
}

func date(t time.Time) string { return t.UTC().Format("2006-01-02 15:04 MST") }

// Facts are what is known of a vault after a pass of upkeep.
type Facts struct {
	Now    time.Time
	Report upkeep.Report
	// Unreadable is whether the index of a live volume cannot be read. Only the owner's home can know.
	Unreadable bool
	// CoinsUntil is when the coins run out, or zero if that is not known.
	CoinsUntil time.Time
	// Trouble has the pass's warnings and failures, as the user should read them.
	Trouble string
}

// Conditions judges the vault's health, deals and coins. It leaves out what the facts do not tell.
func (f Facts) Conditions() []Condition {
	conditions := []Condition{f.health(), f.deals()}
	if len(f.Report.Volumes) == 0 || !f.CoinsUntil.IsZero() {
		conditions = append(conditions, f.coins())
	}
	for i, c := range conditions {
		if c.State != OK {
			conditions[i].Detail = f.Trouble
		}
	}
	return conditions
}

func (f Facts) warns(of error) bool { return errors.Is(errors.Join(f.Report.Warnings...), of) }

// renewalLead is how long before its end a deal should be renewed.
func (f Facts) renewalLead() time.Duration {
	return placement.RenewalLead(f.Report.Policy.Duration)
}

// health goes by the volumes, and not by Report.Health, in which some callers also count the home's stage.
func (f Facts) health() Condition {
	some := func(health upkeep.Health) bool {
		return slices.ContainsFunc(f.Report.Volumes, func(v upkeep.Volume) bool { return v.Health == health })
	}
	c := Condition{Kind: Health, State: State(upkeep.Lost)}
	switch {
	case some(upkeep.Lost) && f.warns(upkeep.ErrOffline):
		c.Text = "No server answers, so nothing can be read. Check this machine's connection."
	case some(upkeep.Lost) || f.Unreadable:
		c.Text = "Some data cannot be read, and is lost unless its servers come back. `cumulusd vault status` says which."
	case some(upkeep.Degraded) && f.Report.Margin == 0:
		c.State, c.Text = atRisk, "It is degraded and at risk: the loss of one more share would lose data. `cumulusd vault status` says what upkeep will do."
	case some(upkeep.Degraded):
		c.State = State(upkeep.Degraded)
		c.Text = fmt.Sprintf("It is degraded. All data can be read, and the weakest volume can lose %d more of its shares. `cumulusd vault status` says what upkeep will do.", f.Report.Margin)
	default:
		c.State, c.Text = OK, "It is healthy again."
	}
	return c
}

// deals speaks up once upkeep has let half of its time for a renewal pass.
func (f Facts) deals() Condition {
	until := f.Report.PaidUntil
	if until.IsZero() || until.Sub(f.Now) > f.renewalLead()/2 {
		return Condition{Kind: Deals, State: OK, Text: "Its deals are renewed again."}
	}
	return Condition{Kind: Deals, State: runningOut, Text: fmt.Sprintf("A share is paid only until %s, and upkeep has not renewed it. `cumulusd vault keep --once` says why.", date(until))}
}

// coins speaks up early, and again when time is short. The first alert may come most of a year ahead, and be forgotten.
func (f Facts) coins() Condition {
	const advice = "`cumulusd vault status` says whether to add coins or to raise the limit."
	switch {
	case !f.CoinsUntil.IsZero() && f.CoinsUntil.Sub(f.Now) < 2*f.renewalLead():
		return Condition{Kind: Coins, State: runningOut, Text: fmt.Sprintf("Its coins run out around %s, and servers may then delete its data. %s", date(f.CoinsUntil), advice)}
	case f.warns(upkeep.ErrFunds):
		return Condition{Kind: Coins, State: low, Text: fmt.Sprintf("Its funds would not pay for a full renewal, and last until about %s. %s", date(f.CoinsUntil), advice)}
	}
	return Condition{Kind: Coins, State: OK, Text: "It has enough coins again."}
}

// OfWrites judges the time of the last write.
func OfWrites(last, now time.Time, expectEvery time.Duration) Condition {
	if now.Sub(last) <= expectEvery {
		return Condition{Kind: Writes, State: OK, Text: "Writes are coming again."}
	}
	return Condition{Kind: Writes, State: overdue, Text: fmt.Sprintf("Nothing has been written since %s, and a write is expected every %s. Check the backup.", date(last), human.FormatDuration(expectEvery))}
}

// OfNode judges the last try to read the vault from the chain. A failure is told once it has lasted for some time.
func OfNode(failure error, after time.Duration) Condition {
	if failure == nil {
		return Condition{Kind: Node, State: OK, Text: "A node answers again."}
	}
	return Condition{Kind: Node, State: unreachable, Text: "No node gives its state, so nothing is renewed, repaired or sealed.", Detail: failure.Error(), After: after}
}

// OfSealing judges the last try to seal staged writes. A failure is told once it has lasted for some time.
func OfSealing(failure error, after time.Duration) Condition {
	if failure == nil {
		return Condition{Kind: Sealing, State: OK, Text: "Writes over S3 are sealed again."}
	}
	return Condition{Kind: Sealing, State: failing, Text: "Writes over S3 cannot be sealed, and are on one disk only. `cumulusd vault flush` says why.", Detail: failure.Error(), After: after}
}
