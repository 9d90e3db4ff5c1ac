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
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/homestate"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/keys"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/network"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/owner"
)

const (
	// limitVolumes is how many volumes of 1 GiB the default limit pays for in a month.
	limitVolumes = 10
	// picked in place of a list has the providers picked anew.
	picked = "auto"
)

var defaultSpread = placement.Spread{K: 4, N: 6}

type initFlags struct {
	spread, limit     string
	servers, auditors []string
	duration, every   command.DurationValue
}

func initCommand() *cobra.Command {
	var f initFlags
	cmd := priced(&cobra.Command{
		Use:   "init",
		Short: "Make the vault, or change how it is kept",
		Long: `Put the vault's policy on chain, where a steward and a recovered home find it. Run again, it changes
only what flags name, and allows for today's prices. Upkeep then moves shares off servers that have left the policy.`,
		Example: "  cumulusd vault init\n  cumulusd vault init --spread 3/5 --servers cumulus1...,cumulus1... --duration 6mo\n  cumulusd vault init --limit 500000000ucml",
		Args:    cobra.ExactArgs(0),
		RunE:    runWith(keysOrNew, func(s *session, _ []string) error { return f.run(s) }),
	})
	set := cmd.Flags()
	set.StringVar(&f.spread, "spread", "", "K/N: each volume goes to N servers, and any K of them give it back (default 4/6)")
	set.StringArrayVar(&f.servers, "servers", nil, "the servers to use, separated by commas, or auto (default: up to 2N, on different hosts)")
	set.StringArrayVar(&f.auditors, "auditors", nil, "the auditors to use, separated by commas, or auto")
	set.Var(&f.duration, "duration", "length of each deal, which upkeep renews (default 1y)")
	set.Var(&f.every, "every", "time between audit rounds (default 1h)")
	set.StringVar(&f.limit, "limit", "", "the most that keep, serve and flush spend in a month (default: the price of storing 10 GiB)")
	return cmd
}

// keysOrNew makes the owner secret of a home that has none.
func keysOrNew(s *session) ([]keys.Keys, error) {
	held, err := homeKeys(s)
	if !errors.Is(err, errNoVault) {
		return held, err
	}
	if _, err := s.Account(); err != nil {
		return nil, err
	}
	if err := owner.Restore(s.Home, layout.GenerateSecret().Phrase()); err != nil {
		return nil, err
	}
	s.notef("Made your owner secret. Without it nobody can read your files, not even you. Back it up now: run `cumulusd owner phrase` and write the words down.")
	return homeKeys(s)
}

func (f *initFlags) run(s *session) error {
	if err := s.requireOwner(); err != nil {
		return err
	}
	policy := placement.Policy{Spread: defaultSpread}
	policy.Duration, policy.Every = network.Defaults(s.ChainID)
	state, err := s.shelf.State(s.ctx)
	exists := err == nil
	if exists {
		policy = state.Policy
	} else if !errors.Is(err, placement.ErrNoPolicy) {
		return err
	}
	changes, err := f.apply(s, &policy)
	if err != nil {
		return err
	}
	limit, err := f.chosenLimit(s)
	if err != nil {
		return err
	}
	if exists && !changes && s.Cmd.Flag("limit").Changed { // The limit is in the home alone, and changing it is free.
		if s.flag(dryRunFlag) {
			return cmp.Or(s.print(describePolicy(s, policy, limit)), errDryRun)
		}
		return finishInit(s, policy, limit)
	}

	policy, quote, err := s.shelf.CompletePolicy(s.ctx, policy)
	if err == nil && limit.Empty() {
		limit, err = defaultLimit(s, policy)
	}
	if err != nil {
		return err
	}
	value, text := describePolicy(s, policy, limit)
	priced := struct {
		policyJSON
		quoteJSON
	}{value, newQuoteJSON(quote)}
	if err := s.confirm(priced, text+"\nPutting this policy on chain costs "+describePrice(quote)+".", false); err != nil {
		return err
	}
	s.purse.Agree()
	s.purse.Allow(quote.Total())
	if err := s.shelf.SetPolicy(s.ctx, policy); err != nil {
		return err
	}
	return finishInit(s, policy, limit)
}

// apply lays the flags over a policy, and reports whether any names a part of it.
func (f *initFlags) apply(s *session, p *placement.Policy) (changes bool, err error) {
	changed := func(name string) bool {
		changes = changes || s.Cmd.Flag(name).Changed
		return s.Cmd.Flag(name).Changed
	}
	if changed("spread") {
		if p.Spread, err = parseSpread(f.spread); err != nil {
			return false, err
		}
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

// chosenLimit is that of --limit, else the one that the home has, which may be none.
func (f *initFlags) chosenLimit(s *session) (sdk.Coins, error) {
	if !s.Cmd.Flag("limit").Changed {
		remembered, err := s.memory().Load()
		return remembered.Budget.Limit, err
	}
	limit, err := s.amount(f.limit)
	if err != nil {
		return nil, fmt.Errorf("--limit: %w", err)
	}
	return sdk.Coins{limit}, nil // NewCoins would drop a limit of 0.
}

func defaultLimit(s *session, policy placement.Policy) (sdk.Coins, error) {
	batch, err := s.shelf.NewDealMaker(s.ctx, placement.State{Policy: policy})
	if err != nil {
		return nil, err
	}
	share, err := batch.Price(s.ctx, policy.Spread.ShareSize(1<<30))
	if err != nil {
		return nil, err
	}
	limit := placement.Quote{}.Plus(limitVolumes*policy.Spread.N, share).Total()
	if s.ChainID == network.LocalChainID { // Its coins are worth nothing.
		sender, err := s.mainAccount()
		if err != nil {
			return nil, err
		}
		if limit, err = s.chain.Balance(s.ctx, sender.Address(), limit.Denom); err != nil {
			return nil, err
		}
	}
	return sdk.Coins{limit}, nil
}

func finishInit(s *session, policy placement.Policy, limit sdk.Coins) error {
	_, err := s.memory().Commit(func(m *homestate.State) error {
		m.Budget.Limit = limit
		return nil
	})
	if err != nil {
		return err
	}
	value, _ := describePolicy(s, policy, limit)
	return s.print(value, fmt.Sprintf("Vault %s is ready, with a limit of %s a month. `cumulusd vault put FOLDER NAME` stores a folder.", value.Account, limit))
}

type policyJSON struct {
	Account  string   `json:"account"`
	Spread   string   `json:"spread"`
	Servers  []string `json:"servers"`
	Auditors []string `json:"auditors"`
	Duration float64  `json:"duration_seconds"`
	Every    float64  `json:"every_seconds"`
	Limit    string   `json:"limit"`
}

func describePolicy(s *session, p placement.Policy, limit sdk.Coins) (policyJSON, string) {
	rows := [][]string{
		{"Vault", s.shelf.Account()},
		{"Spread", fmt.Sprintf("%d of %d: each volume outlives the loss of %s", p.Spread.K, p.Spread.N, command.Plural(p.Spread.N-p.Spread.K, "server"))},
		{"Deals", fmt.Sprintf("of %s, with an audit every %s", human.FormatDuration(p.Duration), human.FormatDuration(p.Every))},
		{"Limit", fmt.Sprintf("%s a month, for what is spent without asking you", limit)},
	}
	list := func(label string, accounts []string) {
		for _, account := range accounts {
			rows, label = append(rows, []string{label, account}), ""
		}
	}
	list("Servers", p.Servers)
	list("Auditors", p.Auditors)
	return policyJSON{
		Account: s.shelf.Account(), Spread: fmt.Sprintf("%d/%d", p.Spread.K, p.Spread.N), Servers: p.Servers, Auditors: p.Auditors,
		Duration: p.Duration.Seconds(), Every: p.Every.Seconds(), Limit: limit.String(),
	}, command.Table(rows)
}
