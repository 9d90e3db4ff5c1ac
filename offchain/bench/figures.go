package main

import "github.com/cumulusnet/cumulus/offchain/bench/internal/report"

// figure writes a number, its unit without a space, and a detail in brackets.
func figure(number float64, unit, detail string) string {
	return report.Number(number) + unit + " (" + detail + ")"
}
