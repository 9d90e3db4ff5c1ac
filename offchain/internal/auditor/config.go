package auditor

import (
	"errors"

	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
)

// Role names the auditor's files in a home.
const Role = "auditor"

// Config is the content of auditor.toml.
type Config struct {
	daemon.Config
	Price      daemon.PriceConfig `toml:"price" comment:"The least fee for a period, in the chain's denomination. Publish a change with\n'cumulusd auditor register'. Deals that you own yourself are taken at any fee."`
	Policy     Policy             `toml:"policy" comment:"Which proposed deals to open. A deal that is open is audited to its end, whatever these say."`
	Transcript TranscriptConfig   `toml:"transcript"`
}

// Policy bounds the deals that the auditor opens.
type Policy struct {
	Suites            daemon.Suites `toml:"suites" comment:"Proof suites to accept."`
	MinWindow         uint32        `toml:"min_window" comment:"The shortest window, in blocks. If the daemon is down for longer than the window after a period's\nlast round, it loses that deal's bond: set this above your longest outage."`
	MaxBondPercent    uint32        `toml:"max_bond_percent" comment:"The largest bond to put up, as a percentage of the fee for one period."`
	MaxDeals          uint32        `toml:"max_deals" comment:"The most deals to carry at once."`
	MaxLoadPercent    uint32        `toml:"max_load_percent" comment:"The share of this machine's cores that checking the rounds of all deals may take."`
	MaxGasCostPercent uint32        `toml:"max_gas_cost_percent" comment:"The most that the gas for closing a period may cost, as a percentage of its fee. Above 100, a long\ndeal can drain the balance that the others need."`
}

// TranscriptConfig bounds what is kept of the rounds.
type TranscriptConfig struct {
	KeepBlocks uint32 `toml:"keep_blocks" comment:"Blocks for which a deal's transcript is kept after the deal ends. 0: for ever."`
}

// DefaultConfig returns the settings that `auditor init` writes.
func DefaultConfig() Config {
	return Config{
		Config: daemon.DefaultConfig(),
		Price:  daemon.PriceConfig{PerPeriod: 10_000, PerRound: 100},
		Policy: Policy{
			Suites: daemon.AllSuites(), MinWindow: 20, MaxBondPercent: 200,
			MaxDeals: 10_000, MaxLoadPercent: 75, MaxGasCostPercent: 100,
		},
	}
}

// LoadConfig reads a home's auditor.toml.
func LoadConfig(home string) (Config, error) {
	config := DefaultConfig()
	err := daemon.LoadConfig(home, Role, &config)
	return config, err
}

// Validate names the first setting that is wrong.
func (c Config) Validate() error {
	if err := c.Policy.Suites.Validate(); err != nil {
		return err
	}
	if c.Policy.MaxLoadPercent == 0 {
		return errors.New("policy.max_load_percent must be at least 1; to open no deals, set policy.max_deals to 0")
	}
	return c.Config.Validate()
}
