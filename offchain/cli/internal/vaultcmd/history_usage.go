package vaultcmd

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
	"github.com/cumulusnet/cumulus/offchain/vault"
)

// sizesJSON is what files take and cost, now and in history. A price is left out if none can be had.
type sizesJSON struct {
	Files         int    `json:"files"`
	Bytes         int64  `json:"bytes"`
	Stored        int64  `json:"current_bytes"`
	Yearly        string `json:"current_yearly_price,omitempty"`
	Versions      int    `json:"history_versions"`
	History       int64  `json:"history_bytes"`
	HistoryYearly string `json:"history_yearly_price,omitempty"`
}

type usageJSON struct {
	pathJSON
	sizesJSON
}

func newUsageJSON(u vault.Usage) usageJSON {
	return usageJSON{newPathJSON(u.Path), sizesJSON{u.Files, u.Bytes, u.Now.Bytes, priceText(u.Now.Yearly), u.Versions, u.History.Bytes, priceText(u.History.Yearly)}}
}

func priceText(price sdk.Coin) string {
	if price.IsNil() {
		return ""
	}
	return price.String()
}

func usageCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "du [PATH]",
		Short: "Show the size and the yearly price of each folder, now and in history",
		Long: `SIZE is the length of the current files. NOW is what they take after compression, with equal content counted once,
for the first folder that has it. HISTORY is what older versions take besides. The prices include the shares' parity. They leave
out what the vault costs whatever it holds: status has the whole cost. Writes over S3 count once they are sealed.`,
		Example: "  cumulusd vault du\n  cumulusd vault du photos",
		Args:    cobra.MaximumNArgs(1),
		RunE: run(func(s *session, v *vault.Vault, args []string) error {
			total, folders, err := v.Usage(s.ctx, strings.Join(args, ""))
			if err != nil {
				return err
			}
			row := func(u usageJSON, name string) []string {
				return []string{
					fmt.Sprint(u.Files), command.FormatBytes(u.sizesJSON.Bytes), command.FormatBytes(u.Stored), cmp.Or(u.Yearly, "-"),
					command.FormatBytes(u.History), cmp.Or(u.HistoryYearly, "-"), name,
				}
			}
			list, rows := []usageJSON{}, [][]string{{"FILES", "SIZE", "NOW", "A YEAR", "HISTORY", "A YEAR", "PATH"}}
			for _, folder := range folders {
				list, rows = append(list, newUsageJSON(folder)), append(rows, row(newUsageJSON(folder), human.Escape(folder.Path)+"/"))
			}
			rows = append(rows, row(newUsageJSON(total), human.Escape(cmp.Or(total.Path, "/"))+" (total)"))
			return s.print(struct {
				usageJSON
				Folders []usageJSON `json:"folders"`
			}{newUsageJSON(total), list}, command.Table(rows))
		}),
	}
}

// historyJSON is the part of status that is about history.
type historyJSON struct {
	KeepSeconds float64   `json:"keep_seconds"`
	KeepWeekly  int       `json:"keep_weekly"`
	KeepMonthly int       `json:"keep_monthly"`
	Changes     int       `json:"changes"`
	Snapshots   int       `json:"snapshots"`
	Oldest      time.Time `json:"oldest,omitzero"`
	sizesJSON
}

// summarizeHistory returns what status says of the files and their history. A steward's home knows nothing of them.
func summarizeHistory(s *session, v *wiring.Vault) (*historyJSON, [][]string, error) {
	h, err := v.History(s.ctx)
	switch {
	case errors.Is(err, wiring.ErrSteward):
		return nil, nil, nil
	case errors.Is(err, tree.ErrNoHistory):
		return nil, [][]string{{"History", "none, because the vault has format 1: `cumulusd vault upgrade` changes that"}}, nil
	case err != nil:
		return nil, nil, err
	}
	space := func(bytes int64) string {
		if price := priceText(h.Rate.Of(bytes)); price != "" && bytes > 0 {
			return fmt.Sprintf("%s, for about %s a year", command.FormatBytes(bytes), price)
		}
		return command.FormatBytes(bytes)
	}
	rows := [][]string{
		{"Files", fmt.Sprintf("%d, which take %s", h.Files, space(h.Stored))},
		{"History", describeRetention(h.Keep)},
	}
	if h.Changes > 0 {
		rows = append(rows, []string{"", fmt.Sprintf("%s since %s, with %s: %s", human.Plural(h.Changes, "change"),
			command.FormatTime(h.Oldest), human.Plural(h.Versions, "older version"), space(h.History))})
	}
	return &historyJSON{
		KeepSeconds: h.Keep.Recent.Seconds(), KeepWeekly: h.Keep.Weekly, KeepMonthly: h.Keep.Monthly, Changes: h.Changes, Snapshots: h.Snapshots, Oldest: h.Oldest.UTC(),
		sizesJSON: sizesJSON{h.Files, h.Bytes, h.Stored, priceText(h.Rate.Of(h.Stored)), h.Versions, h.History, priceText(h.Rate.Of(h.History))},
	}, rows, nil
}
