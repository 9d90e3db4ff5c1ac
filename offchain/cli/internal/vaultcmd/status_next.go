package vaultcmd

import (
	"fmt"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

// nextSteps has a sentence for each thing that upkeep will do about the shares, or that it needs the user to do.
func nextSteps(r upkeep.Report, patience time.Duration) (sentences []string) {
	// Shares are counted together if they have the same step. Those that wait must also have the same server.
	type group struct {
		step   upkeep.Step
		server string
		until  time.Time
		shares int
	}
	var groups []group
	for _, v := range r.Volumes {
		for _, share := range v.Shares {
			g := group{step: share.Next}
			if share.Next == upkeep.Wait {
				g.server = share.Awaited
			}
			i := slices.IndexFunc(groups, func(other group) bool { return other.step == g.step && other.server == g.server })
			if i < 0 {
				i, groups = len(groups), append(groups, g)
			}
			// The first share whose patience ends sets the time.
			if groups[i].shares++; groups[i].until.IsZero() || !share.Until.IsZero() && share.Until.Before(groups[i].until) {
				groups[i].until = share.Until
			}
		}
	}
	for _, g := range groups {
		shares := human.Plural(g.shares, "share")
		switch g.step {
		case upkeep.Nothing:
		case upkeep.Renew, upkeep.Repair, upkeep.Move:
			sentences = append(sentences, fmt.Sprintf("Upkeep will %s %s in its next pass, which `cumulusd vault keep --once` makes now.", g.step, shares))
		case upkeep.Wait:
			until := "until " + command.FormatTime(g.until)
			if g.until.IsZero() {
				until = "for " + human.FormatDuration(patience) + " from its next pass in this home"
			}
			sentences = append(sentences, fmt.Sprintf(
				"Upkeep waits for server %s %s, or until its deal fails, and then moves %s. `cumulusd vault keep --once --patience 0s` does not wait.", g.server, until, shares))
		case upkeep.NeedsServer:
			sentences = append(sentences, fmt.Sprintf(
				"Upkeep cannot move %s, because the policy has no spare server: bring servers back, or name more with `cumulusd vault init --servers`.", shares))
		case upkeep.NeedsAuditor:
			sentences = append(sentences, fmt.Sprintf(
				"Upkeep needs a working auditor for %s: bring one back, or name others with `cumulusd vault init --auditors`, and then run `cumulusd vault keep --once`.", shares))
		}
	}
	return sentences
}

// describeNext is the paragraph that ends the text of `status` and `keep --once`.
func describeNext(r upkeep.Report, patience time.Duration) (text string) {
	sentences := nextSteps(r, patience)
	for _, v := range r.Unfinished {
		fate := "Only its writer can finish it. If none does, upkeep ends its deals after a week."
		if v.Completing {
			fate = "Upkeep will try to complete it in its next pass."
		}
		sentences = append(sentences, fmt.Sprintf("Volume %s is unfinished, with %d of %d shares placed, and is not yet a part of the vault. %s", v.ID, v.Placed, v.Spread.N, fate))
	}
	for i, sentence := range sentences {
		if i == 0 {
			text = "\n"
		}
		text += "\n" + sentence
	}
	return text
}

// warningTexts returns a report's warnings, each with its advice.
func warningTexts(r upkeep.Report) []string {
	texts := []string{}
	for _, warning := range r.Warnings {
		texts = append(texts, withAdvice(warning).Error())
	}
	return texts
}
