package server

import (
	"context"

	"github.com/cumulusnet/cumulus/offchain/internal/server/answer"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/offchain/internal/server/settings"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Holdings are a server's files. Scrub, Answer and HandOver only read, so they may
// be used while a daemon runs in the same home.
type Holdings struct{ *holdings.Holdings }

// Report is what a scrub found in one file.
type Report = holdings.Report

// OpenHoldings opens a home's catalog and its store. The caller calls Close.
func OpenHoldings(ctx context.Context, home string, config settings.StoreConfig) (*Holdings, error) {
	defer collectSooner()()
	files, err := holdings.Open(ctx, home, config.Location)
	if err != nil {
		return nil, err
	}
	return &Holdings{files}, nil
}

// Answer proves a round from the stored chunks, and returns channel.ErrLost in place
// of a proof that would fail. The arguments are the chain's; sampled is nil unless the deal is a set.
func (h *Holdings) Answer(ctx context.Context, chainID string, deal types.Deal, sampled types.MemberList, round types.Round, earlierSeeds [][]byte) ([]byte, error) {
	return answer.Checked(ctx, h.Holdings, answer.Question{ChainID: chainID, Deal: deal, Sampled: sampled, Round: round, EarlierSeeds: earlierSeeds})
}

// HandOver makes the message that publishes a chunk of a member, and returns
// channel.ErrLost in place of one that the chain would reject.
func (h *Holdings) HandOver(ctx context.Context, deal types.Deal, member types.File, chunk uint64) (*types.MsgHandOver, error) {
	return answer.HandOver(ctx, h.Holdings, deal, member, chunk)
}
