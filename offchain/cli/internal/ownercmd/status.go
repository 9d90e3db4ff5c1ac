package ownercmd

import (
	"encoding/hex"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/owner"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

type dealJSON struct {
	DealID uint64 `json:"deal_id,string"`
	Status string `json:"status"`
	Health string `json:"health"`
	// Name, Size and SHA256 are left out without the owner secret.
	Name             string `json:"name,omitempty"`
	Size             *int64 `json:"size,string,omitempty"`
	SHA256           string `json:"sha256,omitempty"`
	FileID           string `json:"file_id"`
	PeriodsSettled   uint32 `json:"periods_settled"`
	SecondsLeft      int64  `json:"seconds_left"`
	AuditorDismissed bool   `json:"auditor_dismissed"`
	// LastPeriod is Periods, unless the owner has ended the deal early.
	LastPeriod      uint32 `json:"last_period"`
	ServerRetiring  bool   `json:"server_retiring"`
	AuditorRetiring bool   `json:"auditor_retiring"`
	graceJSON
	termsJSON
	Rulings []rulingJSON `json:"rulings"`
}

type rulingJSON struct {
	AtFault   string `json:"at_fault"`
	Fault     string `json:"fault"`
	Height    int64  `json:"height,string"`
	Forfeit   string `json:"forfeit"`
	PaidOwner string `json:"paid_owner"`
}

func newDealJSON(d owner.Deal) dealJSON {
	out := dealJSON{
		DealID: d.ID, Status: d.Status.String(), Health: health(d), FileID: hex.EncodeToString(d.File.ID),
		PeriodsSettled: d.PeriodsSettled, SecondsLeft: int64(d.Left.Seconds()), AuditorDismissed: d.AuditorDismissed,
		LastPeriod: d.Periods(), ServerRetiring: d.ServerRetiring, AuditorRetiring: d.AuditorRetiring,
		termsJSON: newTermsJSON(d.Server, d.Auditor, d.Terms, d.Denom, d.File.StoredBytes(d.Terms.Suite), d.File.Chunks),
		Rulings:   []rulingJSON{},
	}
	if d.Unreadable == nil {
		out.Name, out.Size, out.SHA256 = d.Name, &d.Size, hex.EncodeToString(d.SHA256[:])
	}
	for _, r := range d.Rulings {
		out.Rulings = append(out.Rulings, rulingJSON{r.AtFault.String(), r.Fault.String(), r.Height, r.Forfeit.String(), r.Payout.Owner.String()})
	}
	return out
}

// health is what the chain knows of a deal's file, in a few words.
func health(d owner.Deal) string {
	switch {
	case d.Status == types.StatusFailed:
		return "server at fault"
	case d.Status == types.StatusExpired:
		return "never opened"
	case d.Status == types.StatusProposed && d.OpenFrom > d.Height:
		return "not started"
	case d.Status == types.StatusProposed:
		return "awaiting auditor"
	case len(d.OpenChallenges()) > 0:
		return "challenged"
	case d.AuditorDismissed:
		return "auditor dismissed"
	case d.ServerRetiring:
		return "server retiring"
	case d.AuditorRetiring:
		return "auditor retiring"
	case d.UnderNotice() && !d.Status.Ended():
		return "ending"
	}
	return "ok"
}

func dealName(d owner.Deal) string {
	if d.Unreadable != nil {
		return "(unreadable)"
	}
	return human.Escape(d.Name)
}

func dealSize(d owner.Deal) string {
	if d.Unreadable != nil {
		return "?"
	}
	return command.FormatBytes(d.Size)
}

func dealStatus(d owner.Deal) string { return strings.TrimPrefix(d.Status.String(), "DEAL_STATUS_") }

func timeLeft(d owner.Deal, grace graceJSON) string {
	if d.Status.Ended() {
		return grace.text()
	}
	return human.FormatDuration(d.Left)
}

func describeRuling(r types.Ruling, denom string) string {
	return fmt.Sprintf("%s (height %d); it lost its bond of %s%s, and you got %s%[4]s", r.Fault.Reason(), r.Height, r.Forfeit, denom, r.Payout.Owner)
}

func statusCommand() *cobra.Command {
	var wait bool
	cmd := &cobra.Command{
		Use:     "status DEAL",
		Short:   "Show one deal",
		Example: "  cumulusd owner status 1\n  cumulusd owner status 1 --wait",
		Args:    cobra.ExactArgs(1),
		RunE: runDeal(func(s session, id uint64, _ []string) error {
			read := s.owner.Status
			if wait {
				read = s.owner.Wait
			}
			deal, err := read(s.Cmd.Context(), id)
			if err != nil {
				return err
			}
			if deal.Unreadable != nil {
				s.Notef("The name is unreadable: %v.", deal.Unreadable)
			}
			value := newDealJSON(deal)
			value.graceJSON = newGraceJSON(s.owner.Grace(s.Cmd.Context(), []owner.Deal{deal}), id)
			if err := s.Print(value, describeDeal(deal, value)); err != nil {
				return err
			}
			if wait && deal.Status != types.StatusCompleted {
				return fmt.Errorf("deal %d ended as %s: %s", id, dealStatus(deal), health(deal))
			}
			return nil
		}),
	}
	cmd.Flags().BoolVar(&wait, "wait", false, "return when the deal ends, with status 0 only if it completed")
	return cmd
}

func describeDeal(d owner.Deal, value dealJSON) string {
	progress := fmt.Sprintf("%d of %s settled", d.PeriodsSettled, human.Plural(d.Periods(), "period"))
	if d.UnderNotice() {
		progress += fmt.Sprintf(" (ended early; %d were agreed)", d.Terms.Periods)
	}
	if d.Status == types.StatusActive {
		progress += fmt.Sprintf("; %d of this period's %s due", d.DueRounds(d.Height), human.Plural(d.Terms.Rounds, "round"))
	}
	rows := append([][]string{
		{"Deal", fmt.Sprint(d.ID)},
		{"Name", dealName(d)},
		{"Size", dealSize(d)},
		{"Status", dealStatus(d)},
		{"Health", health(d)},
		{"Progress", progress},
		{"Time left", timeLeft(d, value.graceJSON)},
	}, value.rows()...)
	rows = append(rows, []string{"Paid out", fmt.Sprintf("server %s%s, auditor %s%[2]s, you %[4]s%[2]s; %[5]s%[2]s in escrow",
		d.Paid.Server, d.Denom, d.Paid.Auditor, d.Paid.Owner, d.Escrow)})
	for _, ruling := range d.Rulings {
		rows = append(rows, []string{"Ruling", describeRuling(ruling, d.Denom)})
	}
	return command.Table(rows)
}
