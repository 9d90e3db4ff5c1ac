package provider

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"cosmossdk.io/math"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Home is what `status` and `retire` need of a role's home.
type Home struct {
	Config daemon.Config
	Suites daemon.Suites
	// Files counts a server's files at a height. It is nil for an auditor.
	Files func(height int64) (Files, error)
	// CheckEndpoint connects to a server's registered endpoint. It is nil for an auditor.
	CheckEndpoint func(context.Context, types.ServerInfo) error
}

// Files is what a server holds.
type Files struct {
	Count uint64 `json:"files,string"`
	Bytes uint64 `json:"stored_bytes,string"`
	// Receipts may yet become deals.
	Receipts uint64 `json:"unused_receipts,string"`
	// InGrace have no deal, and their owners can fetch the last of them until GraceEnd.
	InGrace  uint64    `json:"files_in_grace,string"`
	GraceEnd time.Time `json:"grace_ends,omitzero"`
}

// status is a provider's position. Deposit and Locked are the account's, in both roles.
type status struct {
	Role          string   `json:"role"`
	Address       string   `json:"address"`
	Height        int64    `json:"height,string"`
	Retiring      bool     `json:"retiring"`
	Features      []string `json:"features"`
	Denom         string   `json:"denom"`
	Balance       math.Int `json:"balance"`
	Deposit       math.Int `json:"deposit"`
	Locked        math.Int `json:"locked"`
	Free          math.Int `json:"free"`
	PeriodsPassed uint64   `json:"periods_passed,string"`
	Faults        uint64   `json:"faults,string"`
	// Unreachable says why this machine cannot connect to a server's registered endpoint.
	Unreachable string `json:"unreachable,omitempty"`
	books
	*Files
	// FreeAt estimates the time of FreeHeight.
	FreeAt time.Time `json:"free_at,omitzero"`
	// SafeToStop is whether no bond is at risk without the daemon.
	SafeToStop bool `json:"safe_to_stop"`
}

// StatusCommand returns a role's `status`.
func StatusCommand(role string, open func(command.Session) (Home, error)) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show what you hold, have earned and still owe, and when it is safe to stop",
		Long: `Show the deposit, the deals, what they have paid and will pay, when the deposit comes free, and whether
the daemon can be stopped without losing a bond. It changes nothing, and works while the daemon runs.`,
		Example: "  cumulusd " + role + " status",
		Args:    cobra.NoArgs,
		RunE: withAccount(role, open, func(s accountSession) error {
			current, err := s.status()
			if err != nil {
				return err
			}
			return s.Print(current, current.String())
		}),
	}
	command.AcceptYes(cmd)
	return cmd
}

// accountSession is one run of a command about a provider's account.
type accountSession struct {
	command.Session
	home    Home
	account chain.Account
	chain   *chain.Client
}

func withAccount(role string, open func(command.Session) (Home, error), action func(accountSession) error) func(*cobra.Command, []string) error {
	return command.Run(role, func(session command.Session, _ []string) (err error) {
		s := accountSession{Session: session}
		if s.home, err = open(session); err != nil {
			return err
		}
		if s.account, err = s.Account(); err != nil {
			return err
		}
		if s.chain, err = s.Connect(s.home.Config.Chain.Nodes...); err != nil {
			return err
		}
		defer s.chain.Close()
		return action(s)
	})
}

// provider returns the account's record, if it is registered in the role.
func (s accountSession) provider() (types.Provider, error) {
	provider, err := s.chain.Provider(s.Cmd.Context(), s.account.Address())
	if err == nil {
		_, err = provider.ChannelKey(daemon.Party(s.Role))
	}
	if errors.Is(err, chain.ErrNotFound) || errors.Is(err, types.ErrNotRegistered) {
		err = fmt.Errorf("%s is not a registered %s: run `cumulusd %[2]s register --deposit AMOUNT`", s.account.Address(), s.Role)
	}
	return provider, err
}

func (s accountSession) status() (status, error) {
	ctx, party := s.Cmd.Context(), daemon.Party(s.Role)
	now, err := market.Observe(ctx, s.chain)
	if err != nil {
		return status{}, err
	}
	provider, err := s.provider()
	if err != nil {
		return status{}, err
	}
	if err := daemon.CheckFeatures(provider, s.Role, s.home.Suites.Features(now.Version)); err != nil {
		s.Notef("Warning: %v.", err)
	}
	balance, err := s.chain.Balance(ctx, provider.Address, now.Params.Denom)
	if err != nil {
		return status{}, err
	}
	out := status{
		Role: s.Role, Address: provider.Address, Height: now.Height, Retiring: provider.Retired(party),
		Features: daemon.FeatureNames(provider.Features(party)), Denom: balance.Denom, Balance: balance.Amount,
		Deposit: provider.Deposit, Locked: provider.Locked, Free: provider.Free(), PeriodsPassed: provider.PeriodsPassed, Faults: provider.Faults,
	}
	if s.home.CheckEndpoint != nil {
		if err := s.home.CheckEndpoint(ctx, *provider.Server); err != nil {
			out.Unreachable = err.Error()
		}
	}
	// The files come first, and the deals at a later height, so that a receipt that becomes a deal meanwhile is counted.
	if s.home.Files != nil {
		files, err := s.home.Files(now.Height)
		if err != nil {
			return status{}, err
		}
		if out.Retiring {
			files.Receipts = 0 // The chain makes no deal of them.
		}
		out.Files = &files
	}
	if out.Height, err = s.chain.Height(ctx); err != nil {
		return status{}, err
	}
	if out.books, err = readBooks(ctx, s.chain, out.Height, provider.Address, party); err != nil {
		return status{}, err
	}
	if out.FreeHeight != 0 {
		out.FreeAt = time.Now().Add(now.TimeOf(out.FreeHeight - out.Height)).Truncate(time.Second)
	}
	out.SafeToStop = out.Active+out.Proposed == 0 && (out.Files == nil || out.Receipts == 0)
	return out, nil
}

func (s status) String() string {
	coins := func(amount math.Int) string { return amount.String() + s.Denom }
	state := "taking new deals"
	if s.Retiring {
		state = "retiring: no new deal or renewal"
	} else if s.Unreachable != "" {
		state = "registered, but not reachable from this machine"
	}
	rows := [][]string{
		{"Account", s.Address},
		{"State", state},
		{"Features", cmp.Or(strings.Join(s.Features, ", "), "none")},
		{"Balance", coins(s.Balance)},
		{"Deposit", fmt.Sprintf("%s: %s locked in bonds, %s free", coins(s.Deposit), coins(s.Locked), coins(s.Free))},
		{"Deals", fmt.Sprintf("%d active, %d of them challenged; %d proposed", s.Active, s.Challenged, s.Proposed)},
	}
	if s.Unreachable != "" {
		rows = append(rows, []string{"Endpoint", s.Unreachable})
	}
	if s.Files != nil {
		rows = append(rows, []string{"Files", fmt.Sprintf("%d, which take %s", s.Count, command.FormatBytes(s.Bytes))})
	}
	owed := "nothing"
	if s.PeriodsOwed > 0 {
		owed = fmt.Sprintf("%s, which pay %s; %s of that even if the owners end their deals now",
			human.Plural(s.PeriodsOwed, "period"), coins(s.FeesToCome), coins(s.FeesGuaranteed))
	}
	return command.Table(append(rows,
		[]string{"Earned", fmt.Sprintf("%s, with %s passed", coins(s.Earned), human.Plural(s.PeriodsPassed, "period"))},
		[]string{"Forfeited", fmt.Sprintf("%s, with %s", coins(s.Forfeited), human.Plural(s.Faults, "fault"))},
		[]string{"Still owed", owed},
		[]string{"Deposit free", s.whenFree()},
		[]string{"Safe to stop", s.whenSafe()},
	))
}

func (s status) whenFree() string {
	switch {
	case s.FreeHeight != 0:
		when := fmt.Sprintf("in about %s, on %s (height %d or a little later)",
			human.FormatDuration(max(time.Until(s.FreeAt), 0)), command.FormatTime(s.FreeAt), s.FreeHeight)
		if !s.Retiring {
			when += ", if it takes no new deal"
		}
		return when
	case s.Locked.IsPositive():
		return "when the deals of the account's other role end"
	case s.Free.IsZero():
		return "there is none"
	}
	return fmt.Sprintf("now: `cumulusd tx audit withdraw %s%s --from %s`", s.Free, s.Denom, s.Address)
}

func (s status) whenSafe() string {
	var text string
	switch {
	case s.Active+s.Proposed > 0:
		text = "no, not before its deals end"
	case !s.SafeToStop:
		text = fmt.Sprintf("no, %s may still become a deal", human.Plural(s.Receipts, "signed receipt"))
	case s.Files != nil && s.InGrace > 0:
		text = fmt.Sprintf("yes, no bond is at risk; but owners can fetch %s until %s", human.Plural(s.InGrace, "file"), command.FormatTime(s.GraceEnd))
	default:
		text = "yes"
	}
	if !s.Retiring {
		text += fmt.Sprintf("; to leave for good, first run `cumulusd %s retire`", s.Role)
	}
	return text
}
