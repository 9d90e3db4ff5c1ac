package server

import (
	"context"

	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
)

// Holdings are a server's files. Scrub and Answer only read, so they may be used
// while a daemon runs in the same home.
type Holdings struct{ *holdings.Holdings }

// Report is what a scrub found in one file.
type Report = holdings.Report

// OpenHoldings opens a home's catalog and its store. The caller calls Close.
func OpenHoldings(ctx context.Context, home string, config StoreConfig) (*Holdings, error) {
	files, err := holdings.Open(ctx, home, config.Location)
	if err != nil {
		return nil, err
	}
	return &Holdings{files}, nil
}
