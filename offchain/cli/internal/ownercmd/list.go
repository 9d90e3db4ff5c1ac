package ownercmd

import (
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/owner"
)

// graceJSON is what the server of an ended deal says of its file. Both are left out if it does not say.
type graceJSON struct {
	Fetchable  *bool     `json:"fetchable,omitempty"`
	FetchUntil time.Time `json:"fetch_until,omitzero"`
}

func newGraceJSON(grace map[uint64]time.Duration, id uint64) (g graceJSON) {
	left, known := grace[id]
	if known {
		g.Fetchable = new(left > 0)
	}
	if left > 0 {
		g.FetchUntil = time.Now().Add(left).Truncate(time.Second)
	}
	return g
}

func (g graceJSON) text() string {
	switch {
	case g.Fetchable == nil:
		return "-"
	case !*g.Fetchable:
		return "file deleted"
	}
	return "fetch until " + command.FormatTime(g.FetchUntil)
}

func listCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "ls",
		Aliases: []string{"list"},
		Short:   "List your deals",
		Long:    "List your deals. For one that has ended, it asks the server until when the file can still be fetched.",
		Example: "  cumulusd owner ls",
		Args:    cobra.ExactArgs(0),
		RunE: run(func(s session, _ []string) error {
			deals, err := s.owner.List(s.Cmd.Context())
			if err != nil {
				return err
			}
			grace := s.owner.Grace(s.Cmd.Context(), deals)
			renewedBy := make(map[string]uint64)
			for _, d := range deals {
				if !d.Status.Ended() {
					renewedBy[d.Server+string(d.File.ID)] = d.ID
				}
			}
			// The name comes last, where its width cannot push the other columns about.
			values, rows := []dealJSON{}, [][]string{{"DEAL", "STATUS", "HEALTH", "PERIODS", "LEFT", "SIZE", "NAME"}}
			for _, d := range deals {
				value := newDealJSON(d)
				value.graceJSON = newGraceJSON(grace, d.ID)
				left := timeLeft(d, value.graceJSON)
				if renewal := renewedBy[d.Server+string(d.File.ID)]; d.Status.Ended() && renewal != 0 {
					left = fmt.Sprint("kept by deal ", renewal)
				}
				values = append(values, value)
				rows = append(rows, []string{
					fmt.Sprint(d.ID), dealStatus(d), health(d), fmt.Sprintf("%d/%d", d.PeriodsSettled, d.Periods()), left, dealSize(d), dealName(d),
				})
			}
			if i := slices.IndexFunc(deals, func(d owner.Deal) bool { return d.Unreadable != nil }); i >= 0 {
				s.Notef("Some names are unreadable: %v.", deals[i].Unreadable)
			}
			if slices.ContainsFunc(deals, func(d owner.Deal) bool { return d.ServerRetiring }) {
				s.Notef("A retiring server renews nothing: before its deals end, get their files and put them again.")
			}
			return s.Print(map[string]any{"deals": values}, command.Table(rows))
		}),
	}
}
