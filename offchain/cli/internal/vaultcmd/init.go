package vaultcmd

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
	"github.com/cumulusnet/cumulus/offchain/owner"
	"github.com/cumulusnet/cumulus/offchain/vault"
)

// picked, in place of a list, has the providers picked anew.
const picked = "auto"

type initFlags struct {
	format, bond      int
	spread, limit     string
	servers, auditors []string
	duration, every   command.DurationValue
	settings          settingsFlags
}

func initCommand() *cobra.Command {
	var f initFlags
	cmd := priced(&cobra.Command{
		Use:   "init",
		Short: "Make the vault, or change how it is kept",
		Long: `Put the vault's policy on chain, where a steward and a recovered home find it. Run again, it changes
only what flags name, and allows for today's prices. Upkeep then moves shares off servers that have left the policy.`,
		Example: "  cumulusd vault init\n  cumulusd vault init --spread 3/5 --servers cumulus1...,cumulus1... --duration 6mo\n  cumulusd vault init --limit 500000000ucml\n  cumulusd vault init --history 90d --keep-monthly 24",
		Args:    cobra.ExactArgs(0),
		RunE:    runSession(func(s *session, _ []string) error { return f.run(s) }),
	})
	set := cmd.Flags()
	set.IntVar(&f.format, "format", 0, "the format of a new vault: 1 is for homes and stewards with an older program (default: 2 where the chain and the providers support it)")
	set.StringVar(&f.spread, "spread", "", "K/N: each volume goes to N servers, and any K of them give it back (default 4/6)")
	set.StringArrayVar(&f.servers, "servers", nil, "the servers to use, separated by commas, or auto (default: up to 2N, on different hosts)")
	set.StringArrayVar(&f.auditors, "auditors", nil, "the auditors to use, separated by commas, or auto")
	set.Var(&f.duration, "duration", "length of each deal, which upkeep renews (default 1y)")
	set.Var(&f.every, "every", "time between audit rounds (default 1h)")
	set.IntVar(&f.bond, "bond", 0, "how many periods of its fee a server puts up for each share, in format 2 (default 7)")
	set.StringVar(&f.limit, "limit", "", "the most that keep, serve and flush spend in a month (default: the price of storing 10 GiB)")
	f.settings.define(cmd)
	return cmd
}

func (f *initFlags) run(s *session) error {
	config, err := s.config()
	if err != nil {
		return err
	}
	v, err := vault.Open(s.ctx, config)
	if errors.Is(err, vault.ErrNoVault) {
		v, err = f.create(s, config, errors.Is(err, wiring.ErrNoSecret))
		if err != nil {
			return err
		}
	} else if err != nil {
		return err
	} else if err := f.change(s, v); err != nil {
		return errors.Join(err, v.Close())
	}
	policy, err := v.Policy(s.ctx)
	if err == nil {
		err = f.settings.apply(s, v, policy)
	}
	if err == nil {
		value, _ := describePolicy(v.Account(), policy)
		err = s.print(value, fmt.Sprintf("Vault %s is ready, with a limit of %s a month. `cumulusd vault put FOLDER NAME` stores a folder.", value.Account, policy.Limit))
	}
	return errors.Join(err, v.Close())
}

func (f *initFlags) create(s *session, config vault.Config, needsSecret bool) (*vault.Vault, error) {
	var policy vault.Policy
	if _, err := f.apply(s, &policy); err != nil {
		return nil, err
	}
	if len(f.settings) > 0 && policy.Format == 1 {
		return nil, errors.New("--history, --keep-weekly, --keep-monthly and --compression need a vault of format 2")
	}
	// Create would draw the secret too, but the owner must hear of it even if she then declines the price.
	if needsSecret {
		if _, err := s.Account(); err != nil {
			return nil, err
		}
		if err := owner.Restore(s.Home, layout.GenerateSecret().Phrase()); err != nil {
			return nil, err
		}
		s.notef("Made your owner secret. Without it nobody can read your files, not even you. Back it up now: run `cumulusd owner phrase` and write the words down.")
	}
	account, err := newAccount(config)
	if err != nil {
		return nil, err
	}
	return vault.Create(s.ctx, config, policy, s.confirmPolicy(account))
}

// newAccount returns the account of the vault that Create makes: the one that was named, or else that of the home's first secret.
func newAccount(config vault.Config) (string, error) {
	if config.Account != "" {
		return config.Account, nil
	}
	phrases, err := owner.Phrases(config.Home)
	if errors.Is(err, owner.ErrNoSecret) {
		return "", vault.ErrSteward
	} else if err != nil {
		return "", err
	}
	return wiring.AccountOf(phrases[0])
}

func (f *initFlags) change(s *session, v *vault.Vault) error {
	policy, err := v.Policy(s.ctx)
	if err != nil {
		return err
	}
	onChain, err := f.apply(s, &policy)
	switch {
	case err != nil:
		return err
	case len(f.settings) > 0 && policy.Format == 1:
		return vault.ErrNoHistory
	case len(f.settings) > 0 && !onChain && !s.Cmd.Flag("limit").Changed:
		return nil
	case onChain || !s.Cmd.Flag("limit").Changed:
		return v.SetPolicy(s.ctx, policy, s.confirmPolicy(v.Account()))
	case s.flag(dryRunFlag):
		return cmp.Or(s.print(describePolicy(v.Account(), policy)), errDryRun)
	}
	return v.SetLimit(s.ctx, policy.Limit)
}

func (s *session) confirmPolicy(account string) func(vault.Policy, vault.Quote) error {
	return func(policy vault.Policy, quote vault.Quote) error {
		value, text := describePolicy(account, policy)
		return s.confirm(struct {
			policyJSON
			quoteJSON
		}{value, newQuoteJSON(quote)}, text+"\nPutting this policy on chain costs "+describePrice(quote)+".", false)
	}
}

// apply lays the flags over a policy, and reports whether any names a part that is kept on the chain.
func (f *initFlags) apply(s *session, p *vault.Policy) (changes bool, err error) {
	changed := func(name string) bool {
		changes = changes || s.Cmd.Flag(name).Changed
		return s.Cmd.Flag(name).Changed
	}
	if changed("format") {
		p.Format = f.format
	}
	if changed("bond") {
		if p.Bond = f.bond; p.Bond < 1 {
			return false, errors.New("--bond is a number of periods, and at least 1")
		}
	}
	if changed("spread") {
		spread, err := parseSpread(f.spread)
		if err != nil {
			return false, err
		}
		p.K, p.N = spread.K, spread.N
	}
	if changed("servers") {
		if p.Servers, err = parseAccounts(s, f.servers); err != nil {
			return false, fmt.Errorf("--servers: %w", err)
		}
	}
	if changed("auditors") {
		if p.Auditors, err = parseAccounts(s, f.auditors); err != nil {
			return false, fmt.Errorf("--auditors: %w", err)
		}
	}
	if changed("duration") {
		p.Duration = f.duration.Duration
		p.Every = min(p.Every, p.Duration)
	}
	if changed("every") {
		p.Every = f.every.Duration
	}
	if s.Cmd.Flag("limit").Changed {
		if p.Limit, err = f.parseLimit(s); err != nil {
			return false, fmt.Errorf("--limit: %w", err)
		}
	}
	return changes, nil
}

func parseSpread(text string) (placement.Spread, error) {
	before, after, _ := strings.Cut(strings.NewReplacer("-of-", "/", "of", "/").Replace(human.Compact(text)), "/")
	k, kErr := strconv.Atoi(before)
	n, nErr := strconv.Atoi(after)
	if kErr != nil || nErr != nil {
		return placement.Spread{}, fmt.Errorf("--spread %q is not such as 4/6, which puts a volume on 6 servers of which any 4 are enough", text)
	}
	spread := placement.Spread{K: k, N: n}
	return spread, spread.Validate()
}

func parseAccounts(s *session, lists []string) (accounts []string, err error) {
	words := human.List(strings.Join(lists, ","))
	if len(words) == 0 {
		return nil, fmt.Errorf("the list is empty: name accounts, or %s to have them picked", picked)
	}
	if len(words) == 1 && human.Compact(words[0]) == picked {
		return nil, nil
	}
	for _, word := range words {
		account, err := human.Account(s.Client.Keyring, word)
		if err != nil {
			return nil, err
		}
		accounts = append(accounts, account)
	}
	return accounts, nil
}

// parseLimit asks the chain for the name of its coin, since there may be no vault to ask yet.
func (f *initFlags) parseLimit(s *session) (_ sdk.Coin, err error) {
	if s.ChainID == "" {
		if s.ChainID, err = chain.Identify(s.ctx, s.Nodes(nil)); err != nil {
			return sdk.Coin{}, err
		}
	}
	client, err := s.Connect()
	if err != nil {
		return sdk.Coin{}, err
	}
	defer client.Close()
	return parseAmount(s.ctx, client, f.limit)
}

type policyJSON struct {
	Account  string   `json:"account"`
	Format   int      `json:"format"`
	Bond     int      `json:"bond_periods,omitempty"`
	Spread   string   `json:"spread"`
	Servers  []string `json:"servers"`
	Auditors []string `json:"auditors"`
	Duration float64  `json:"duration_seconds"`
	Every    float64  `json:"every_seconds"`
	Limit    string   `json:"limit"`
}

func describeFormat(format int) string {
	if format == 1 {
		return "1, without history. Once the chain, an auditor and enough servers know sets, `cumulusd vault upgrade` gives it format 2"
	}
	return "2, with history, and one set for all that a server keeps"
}

func describePolicy(account string, p vault.Policy) (policyJSON, string) {
	rows := [][]string{
		{"Vault", account},
		{"Format", describeFormat(p.Format)},
		{"Spread", fmt.Sprintf("%d of %d: each volume outlives the loss of %s", p.K, p.N, human.Plural(p.N-p.K, "server"))},
		{"Deals", fmt.Sprintf("of %s, with an audit every %s", human.FormatDuration(p.Duration), human.FormatDuration(p.Every))},
		{"Limit", fmt.Sprintf("%s a month, for what is spent without asking you", p.Limit)},
	}
	list := func(label string, accounts []string) {
		for _, account := range accounts {
			rows, label = append(rows, []string{label, account}), ""
		}
	}
	list("Servers", p.Servers)
	list("Auditors", p.Auditors)
	return policyJSON{
		Account: account, Format: p.Format, Bond: p.Bond, Spread: fmt.Sprintf("%d/%d", p.K, p.N), Servers: p.Servers, Auditors: p.Auditors,
		Duration: p.Duration.Seconds(), Every: p.Every.Seconds(), Limit: p.Limit.String(),
	}, command.Table(rows)
}
