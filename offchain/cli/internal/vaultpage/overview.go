package vaultpage

import (
	"net/http"
	"strings"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/internal/human"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/costs"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/wiring"
)

// maxListed bounds the lost files and the pieces of advice that are sent. `vault status` has them all.
const maxListed = 50

// Findings are the result of a check.
type Findings struct {
	wiring.Status
	// Advice says in sentences what the owner should do, and what upkeep will do. Commands are in backquotes.
	Advice []string
	// Endpoints has the address at which each registered server listens, by its account.
	Endpoints map[string]string
}

// overviewJSON is all that the page knows of the vault but its files. Only the page's own scripts read it.
type overviewJSON struct {
	Account  string   `json:"account"`
	Steward  bool     `json:"steward"`
	Verdict  verdict  `json:"verdict"`
	Advice   []string `json:"advice"`
	Checking bool     `json:"checking"`
	// Vault is nil until a check has succeeded.
	Vault *vaultJSON `json:"vault"`
}

type vaultJSON struct {
	Checked time.Time `json:"checked"`
	// Outdated is whether things may have changed much since.
	Outdated  bool         `json:"outdated"`
	K         int          `json:"k"`
	N         int          `json:"n"`
	Margin    int          `json:"margin"`
	Volumes   int          `json:"volumes"`
	Size      int64        `json:"size"`
	PaidUntil time.Time    `json:"paid_until,omitzero"`
	Staged    *stagedJSON  `json:"staged"`
	Servers   []serverJSON `json:"servers"`
	Lost      []string     `json:"lost"`
	LostCount int          `json:"lost_count"`
	Money     *moneyJSON   `json:"money"`
}

type stagedJSON struct {
	Bytes int64     `json:"bytes"`
	Paths int64     `json:"paths"`
	Since time.Time `json:"since"`
}

type moneyJSON struct {
	Total        sdk.Coins `json:"total"`
	Fees         sdk.Coin  `json:"fees"`
	Gas          sdk.Coins `json:"gas"`
	GasCounted   uint64    `json:"gas_counted"`
	Transactions uint64    `json:"transactions"`
	TopUpGas     sdk.Coins `json:"top_up_gas"`
	Escrow       sdk.Coin  `json:"escrow"`
	Compensation sdk.Coin  `json:"compensation"`
	Balance      sdk.Coin  `json:"balance"`
	Limit        sdk.Coins `json:"limit"`
	// Renewal is the price of keeping the vault for another Duration.
	Renewal  *sdk.Coin      `json:"renewal"`
	Duration string         `json:"duration"`
	Until    time.Time      `json:"until,omitzero"`
	Distant  bool           `json:"distant"`
	Low      bool           `json:"low"`
	Source   costs.Source   `json:"source"`
	Samples  []costs.Sample `json:"samples"`
}

func (p *Page) overview(r *http.Request) (overviewJSON, error) {
	state, problems, now := p.checker.look(r.URL.Query().Has("check")), p.config.Problems(), time.Now()
	o := overviewJSON{Account: p.config.Account, Steward: p.config.Files == nil, Verdict: judge(state, len(problems) > 0, now), Checking: state.checking}
	if state.findings != nil {
		o.Vault = newVaultJSON(state, now)
	}
	switch {
	case state.failure != nil:
		o.Advice = []string{"If the node is down, start it, or name another with --node.", "The check failed because " + state.failure.Error()}
	case state.findings != nil && !state.outdated:
		o.Advice = append(o.Advice, state.findings.Advice...)
		o.Advice = append(o.Advice, problems...)
		if coinsAreLow(state.findings, now) && len(o.Advice) == 0 {
			o.Advice = []string{"Add coins to the vault's account with `cumulusd vault fund`, in the owner's home."}
		}
	}
	for i, text := range o.Advice {
		o.Advice[i] = strings.Join(strings.Fields(text), " ")
	}
	o.Advice = shown(o.Advice)
	return o, nil
}

// shown returns the first of some texts, with all that is invisible spelled out.
func shown(texts []string) []string {
	escaped := []string{}
	for _, text := range texts[:min(len(texts), maxListed)] {
		escaped = append(escaped, human.Escape(text))
	}
	return escaped
}

func newVaultJSON(state checkState, now time.Time) *vaultJSON {
	f := state.findings
	v := &vaultJSON{
		Checked: state.checked, Outdated: state.outdated || state.failure != nil, K: f.Policy.Spread.K, N: f.Policy.Spread.N, Margin: f.Margin,
		Volumes: len(f.Volumes), PaidUntil: f.PaidUntil, Servers: serversOf(f), Lost: shown(f.LostFiles), LostCount: len(f.LostFiles),
	}
	for _, volume := range f.Volumes {
		v.Size += volume.Size
	}
	if !f.StagedSince.IsZero() {
		v.Staged = &stagedJSON{Bytes: f.Staged.Bytes, Paths: f.Staged.Written + f.Staged.Deleted, Since: f.StagedSince}
	}
	if m := f.Money; m != nil {
		v.Money = &moneyJSON{
			Total: m.Total(), Fees: m.Fees, Gas: m.Gas, GasCounted: m.GasCounted, Transactions: m.Transactions, TopUpGas: m.TopUpGas,
			Escrow: m.Escrow, Compensation: m.Compensation, Balance: f.Balance, Limit: f.Spending.Limit, Duration: human.FormatDuration(f.Policy.Duration),
			Until: m.Runway.Until, Distant: m.Runway.Distant, Low: coinsAreLow(f, now), Source: m.Runway.Source, Samples: m.Samples,
		}
		if !f.Renewal.Fees.IsNil() {
			v.Money.Renewal = new(f.Renewal.Total())
		}
	}
	return v
}
