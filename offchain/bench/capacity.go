package main

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// What the table assumes: a vault's default policy with full volumes, on a chain with blocks of two seconds.
const (
	dataShares, allShares = 4, 6
	fullShare             = 256 << 20
	roundsPerDay          = 24
	daysPerTerm           = 365
	blocksPerDay          = float64(24 * time.Hour / networkBlockTime)
)

// capacity measures nothing. It works out what more data would take, from the figures of other sections.
func (b *bench) capacity(_ context.Context, part *report.Part) error {
	var errs []error
	get := func(section, row, column string) float64 {
		value, err := b.pages.Figure(section, row, column)
		errs = append(errs, err)
		return value
	}
	closeGas, moveGas := get("set-gas", "close | 1024 |", "gas"), get("set-gas", "add | 1000 |", "gas")+get("set-gas", "drop | 1000 |", "gas")
	proofSeconds := get("server-sets", "Processor time to prove a round", "Measured")
	serverBytes := get("server-sets", "Size of those sets", "Measured")
	if err := errors.Join(errs...); err != nil {
		return err
	}

	table := [][]string{{"Data in vaults", "Sets", "Billions of gas a day", "Of one chain's blocks", "Servers of " + report.Number(serverBytes/1e12) + " TB", "Proving a day, on each"}}
	for _, data := range []struct {
		name  string
		bytes float64
	}{{"1 TB", 1e12}, {"1 PB", 1e15}, {"100 PB", 1e17}, {"1 EB", 1e18}} {
		volumes := math.Ceil(data.bytes / (dataShares * fullShare))
		shares := allShares * volumes
		// A set's own file is one of its members.
		sets := allShares * math.Ceil(volumes/(types.MaxMembers-1))
		gas := sets*closeGas + shares*moveGas/daysPerTerm
		servers := max(math.Ceil(shares*float64(layout3.StoredSize(fullShare))/serverBytes), allShares)
		table = append(table, []string{
			data.name, report.Number(sets), report.Number(gas / 1e9), report.Number(100*gas/(blocksPerDay*types.DefaultBlockGas)) + "%",
			report.Number(servers), report.Seconds(sets / servers * roundsPerDay * proofSeconds),
		})
	}
	part.Derived = true
	part.Table(table)
	return nil
}
