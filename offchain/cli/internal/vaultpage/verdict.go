package vaultpage

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

// tone is the name of a colour in the style sheet.
type tone string

const (
	good    tone = "good"
	warning tone = "warn"
	bad     tone = "bad"
	neutral tone = "idle"
)

// verdict answers the question whether the data is safe.
type verdict struct {
	Tone  tone   `json:"tone"`
	Title string `json:"title"`
	Text  string `json:"text"`
}

// judge gives the verdict. It never calls the data safe on old findings. problems is whether the daemon has any.
func judge(state checkState, problems bool, now time.Time) verdict {
	switch {
	case state.failure != nil:
		failed := verdict{warning, "The vault cannot be checked", "While no node answers, nothing is written, renewed or repaired."}
		if last := judge(checkState{findings: state.findings}, false, now); last.Tone == bad {
			failed.Tone, failed.Text = bad, fmt.Sprintf("The last check said: “%s.” %s", last.Title, failed.Text)
		} else {
			failed.Text = "That does not mean that anything is lost. " + failed.Text
		}
		return failed
	case state.findings == nil || state.outdated:
		return verdict{neutral, "Checking the vault", "Every server is asked for some of each share that it keeps."}
	}
	f := state.findings
	canLose := fmt.Sprintf("All that is on the servers can be read, and would survive the loss of %s.", human.Plural(max(f.Margin, 0), "more server"))
	switch {
	case slices.ContainsFunc(f.Warnings, func(w error) bool { return errors.Is(w, upkeep.ErrOffline) }):
		return verdict{bad, "No server answers", "The trouble may be this machine's connection. Check that first: upkeep moves nothing until a server answers."}
	case f.Health == upkeep.Lost:
		return verdict{bad, "Some of your data cannot be read", "It is lost unless servers come back. Everything else can still be read."}
	case len(f.Volumes) > 0 && f.Margin < 1:
		return verdict{bad, "Your data is at risk", "All that is on the servers can be read, but some of it is lost if one more server fails."}
	case f.Health != upkeep.OK:
		return verdict{warning, "The vault needs attention", canLose}
	case coinsAreLow(f, now):
		return verdict{warning, "Your data is safe for now, but the coins are running out", canLose}
	case !f.StagedSince.IsZero() && problems:
		return verdict{warning, "The newest writes are only on this machine", "They are lost with its disk until they are sealed. " + canLose}
	case len(f.Advice) > 0 || problems:
		return verdict{warning, "Your data is safe for now", canLose}
	case !f.StagedSince.IsZero():
		return verdict{good, "Your data is safe, except the newest writes", "Those are only on this machine's disk until they are sealed. " + canLose}
	case len(f.Volumes) == 0:
		return verdict{neutral, "The vault is empty", "Store something with `cumulusd vault put`."}
	}
	return verdict{good, "Your data is safe", canLose}
}

// coinsAreLow reports whether the coins run out within 60 days, or within two thirds of a deal's length if that is less.
// That is when `keep` sends its alert.
func coinsAreLow(f *Findings, now time.Time) bool {
	return f.Money != nil && !f.Money.Runway.Until.IsZero() && f.Money.Runway.Until.Sub(now) < 2*min(30*24*time.Hour, f.Policy.Duration/3)
}
