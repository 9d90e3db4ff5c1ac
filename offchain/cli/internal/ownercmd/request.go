package ownercmd

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/owner"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

var (
	suiteNames = map[types.Suite]string{types.SuiteBLS12381: "bls12-381", types.SuiteBLS12381Succinct: "succinct", types.SuiteTypeA: "type-a"}
	modeNames  = map[types.Mode]string{types.ModePrivate: "private", types.ModePlain: "plain"}
)

// requestFlags are the flags that say what deal to make.
type requestFlags struct {
	request                      owner.Request
	server, auditor, suite, mode string
	notice                       string
	duration, every              command.DurationValue
}

// addFile adds the flags that only a new file has.
func (f *requestFlags) addFile(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.server, "server", "", "address or key name of the server (default: the best by record, then by price)")
	cmd.Flags().StringVar(&f.suite, "suite", "", "proof suite: bls12-381 (the default); succinct, which costs far less gas but is newer; or type-a, which is weak")
}

// addTerms adds the flags that a renewal has too.
func (f *requestFlags) addTerms(cmd *cobra.Command) {
	set := cmd.Flags()
	set.StringVar(&f.auditor, "auditor", "", "address or key name of the auditor, which may be your own")
	set.StringVar(&f.mode, "mode", "", "proofs: private, or plain, which reveal the encrypted chunks")
	set.Var(&f.duration, "duration", `how long to keep the file, such as 30d or "6 months"`)
	set.Var(&f.every, "every", "time between audit rounds, such as 1h")
	set.Var(command.CountValue{Count: &f.request.Periods}, "periods", "number of periods, each paid and settled on its own; in place of --duration")
	set.Var(command.CountValue{Count: &f.request.Rounds}, "rounds", "audit rounds in a period")
	set.Var(command.CountValue{Count: &f.request.Interval}, "interval", "blocks between rounds; in place of --every")
	set.Var(command.CountValue{Count: &f.request.Samples}, "samples", "chunks checked in a round")
	set.Var(command.SpanValue{Blocks: &f.request.Window, Time: &f.request.WindowTime}, "window", "time, such as 12h, or blocks allowed for closing a period or answering a challenge; by default half a period, up to 12 hours")
	set.StringVar(&f.notice, "notice", "", "periods still paid for after the running one if you end the deal early; 0 makes it binding (default 1, where both providers support it)")
}

// parse reads the flags, and warns of a weak suite.
func (f *requestFlags) parse(s command.Session) (r owner.Request, err error) {
	r = f.request
	r.Duration, r.Every = f.duration.Duration, f.every.Duration
	changed := s.Cmd.Flags().Changed
	if changed("server") {
		if r.Server, err = human.Account(s.Client.Keyring, f.server); err != nil {
			return r, fmt.Errorf("--server: %w", err)
		}
	}
	if changed("auditor") {
		if r.Auditor, err = human.Account(s.Client.Keyring, f.auditor); err != nil {
			return r, fmt.Errorf("--auditor: %w", err)
		}
	}
	if changed("notice") {
		notice, err := strconv.ParseUint(strings.TrimSpace(f.notice), 10, 32)
		if err != nil {
			return r, fmt.Errorf("--notice: %q is not a whole number of periods, or 0 for a binding deal", f.notice)
		}
		r.Notice, r.Binding = uint32(notice), notice == 0
	}
	if r.Suite = named(suiteNames, f.suite); changed("suite") && r.Suite == types.SuiteUnspecified {
		return r, fmt.Errorf("suite %q is not bls12-381, succinct or type-a", f.suite)
	}
	if r.Mode = named(modeNames, f.mode); changed("mode") && r.Mode == types.ModeUnspecified {
		return r, fmt.Errorf("mode %q is not private or plain", f.mode)
	}
	if r.Suite == types.SuiteTypeA {
		s.Notef("Warning: type-a has only about 80-bit security. It is for reproducing the paper; use bls12-381 for files that matter.")
	}
	return r, nil
}

// named returns the value with a name, whatever its case and dashes, or zero.
func named[T comparable](names map[T]string, text string) (value T) {
	bare := strings.NewReplacer("-", "", "_", "").Replace
	for candidate, name := range names {
		if bare(name) == bare(human.Compact(text)) {
			return candidate
		}
	}
	return value
}
