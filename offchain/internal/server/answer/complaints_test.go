package answer

import (
	"context"
	"log/slog"
	"testing"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// slowSender announces each transaction, and confirms it when told to.
type slowSender struct {
	Sender
	sent, confirm chan struct{}
}

func (s slowSender) SendBy(ctx context.Context, _ int64, _ sdk.Msg) (chain.Result, error) {
	s.sent <- struct{}{}
	select {
	case <-s.confirm:
	case <-ctx.Done():
	}
	return chain.Result{}, ctx.Err()
}

func TestFewComplaintsAreEverAheadOfAResponse(t *testing.T) {
	const deals = 100
	s := New(&holdings.Holdings{Log: slog.New(slog.DiscardHandler)}, Options{})
	for id := range uint64(3 * deals) {
		deal := types.Deal{ID: id % deals, Status: types.StatusActive, Period: 1}
		s.queueComplaint(deal, types.SignedQuery{Round: types.Round{DealID: deal.ID, Period: 1}})
	}
	require.Len(t, s.complaints, deals)
	sender := slowSender{sent: make(chan struct{}, deals), confirm: make(chan struct{})}
	go s.SendComplaints(t.Context(), sender)
	for range complaintsUnderWay {
		<-sender.sent
	}
	require.Len(t, s.complaints, deals-complaintsUnderWay)
	sender.confirm <- struct{}{}
	<-sender.sent
	require.Len(t, s.complaints, deals-complaintsUnderWay-1)
}
