package vaultcmd

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/vault"
)

// settingsFlags are the flags of init that change the vault's settings. Each flag that is given adds its change to the list.
type settingsFlags []func(*vault.Settings)

// settingValue is one such flag.
type settingValue struct {
	flags *settingsFlags
	kind  string
	parse func(text string) (func(*vault.Settings), error)
}

func (v settingValue) Set(text string) error {
	change, err := v.parse(text)
	if err == nil {
		*v.flags = append(*v.flags, change)
	}
	return err
}

func (v settingValue) Type() string { return v.kind }

func (settingValue) String() string { return "" }

func (f *settingsFlags) define(cmd *cobra.Command) {
	set := cmd.Flags()
	set.Var(settingValue{f, "time", func(text string) (func(*vault.Settings), error) {
		length, err := parseHistory(text)
		return func(s *vault.Settings) { s.History = length }, err
	}}, "history", "how long replaced and deleted files are kept, or off (default 30d)")
	set.Var(settingValue{f, "N", func(text string) (func(*vault.Settings), error) {
		count, err := parsePeriods(text)
		return func(s *vault.Settings) { s.KeepWeekly = count }, err
	}}, "keep-weekly", "also keep the last change of each of so many weeks")
	set.Var(settingValue{f, "N", func(text string) (func(*vault.Settings), error) {
		count, err := parsePeriods(text)
		return func(s *vault.Settings) { s.KeepMonthly = count }, err
	}}, "keep-monthly", "also keep the last change of each of so many months")
	set.Var(settingValue{f, "on|off", func(text string) (func(*vault.Settings), error) {
		word := human.Compact(text)
		if !slices.Contains([]string{"on", "auto", "off"}, word) {
			return nil, errors.New("it must be on or off")
		}
		return func(s *vault.Settings) { s.Uncompressed = word == "off" }, nil
	}}, "compression", "whether new content is compressed where that pays (default on)")
}

func parseHistory(text string) (time.Duration, error) {
	if word := human.Compact(text); word == "off" || word == "0" {
		return 0, nil
	}
	return human.Age(text)
}

func parsePeriods(text string) (int, error) {
	count, err := strconv.Atoi(strings.TrimSpace(text))
	if err != nil || count < 0 || count > volume.MaxPeriods {
		return 0, fmt.Errorf("it must be a whole number from 0 to %d", volume.MaxPeriods)
	}
	return count, nil
}

// apply stores the settings that the flags name, if any. That is a write, with a price of its own.
func (f settingsFlags) apply(s *session, v *vault.Vault, policy vault.Policy) error {
	if len(f) == 0 {
		return nil
	}
	before, err := v.Settings(s.ctx)
	if err != nil {
		return err
	}
	changeAll := func(settings *vault.Settings) {
		for _, change := range f {
			change(settings)
		}
	}
	after := before
	changeAll(&after)
	options := s.askOwner(policy, false)
	if after.History < before.History || after.KeepWeekly < before.KeepWeekly || after.KeepMonthly < before.KeepMonthly {
		options = s.askToDrop(policy)
	}
	compression := "on"
	if after.Uncompressed {
		compression = "off"
	}
	keep := volume.Retention{Recent: after.History, Weekly: after.KeepWeekly, Monthly: after.KeepMonthly}
	s.notef("%s", command.Table([][]string{{"History", describeRetention(keep)}, {"Compression", compression}}))
	_, err = v.ChangeSettings(s.ctx, changeAll, options)
	return err
}

func describeRetention(keep volume.Retention) string {
	var rules []string
	if keep.Recent > 0 {
		rules = append(rules, "every change for "+human.FormatDuration(keep.Recent))
	}
	if keep.Weekly > 0 {
		rules = append(rules, "one a week for "+human.Plural(keep.Weekly, "week"))
	}
	if keep.Monthly > 0 {
		rules = append(rules, "one a month for "+human.Plural(keep.Monthly, "month"))
	}
	if rules == nil {
		return "off: only snapshots are kept"
	}
	return strings.Join(rules, ", and ")
}
