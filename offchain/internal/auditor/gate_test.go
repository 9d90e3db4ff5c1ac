package auditor

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// scanStep takes one step over deals 1 to last, and returns those that it showed.
// The visitor has no room from the deal full on.
func scanStep(t *testing.T, s *scan, last, full uint64) map[uint64]bool {
	t.Helper()
	shown, read := make(map[uint64]bool), 0
	require.NoError(t, s.step(func(cursor []byte, limit uint64) (deals []types.Deal, next []byte, _ error) {
		id := last
		if cursor != nil {
			id = must(strconv.ParseUint(string(cursor), 10, 64))
		}
		for ; id > 0 && uint64(len(deals)) < limit; id-- {
			deals = append(deals, types.Deal{ID: id})
		}
		if read += len(deals); id > 0 {
			next = strconv.AppendUint(nil, id, 10)
		}
		return deals, next, nil
	}, func(deals []types.Deal) (bool, error) {
		for _, deal := range deals {
			if deal.ID == full {
				return false, nil
			}
			shown[deal.ID] = true
		}
		return true, nil
	}))
	require.LessOrEqual(t, read, 2350)
	return shown
}

func TestScanIsBoundedAndMissesNothing(t *testing.T) {
	const backlog = 20_000
	var s scan
	seen := make(map[uint64]bool)
	for range backlog / scanPageSize {
		for id := range scanStep(t, &s, backlog, 0) {
			seen[id] = true
		}
	}
	require.Len(t, seen, backlog)
	require.Len(t, scanStep(t, &s, backlog, 0), headSize+scanPageSize)

	// A deal under a thousand newer ones is shown as soon as there is room for it.
	require.False(t, scanStep(t, &s, backlog+1001, backlog+500)[backlog+1])
	require.True(t, scanStep(t, &s, backlog+1001, 0)[backlog+1])
}

func TestSetbacksBackOffInBoundedMemory(t *testing.T) {
	s, failing := make(setbacks), types.Deal{ID: 1, Expiry: 2000}
	for id := range uint64(maxSetbacks + 5) {
		require.Equal(t, id < maxSetbacks, s.refuse(types.Deal{ID: 2 + id, Expiry: 1000}, 0, "price"))
	}
	for _, wait := range []int64{5, 10, 20, 40, 80, 160, 320, 320} {
		s.fail(failing, 100)
		require.Equal(t, 100+wait, s[failing.ID].retryAt)
	}
	require.Len(t, s, maxSetbacks)
	s.expire(1000)
	require.Len(t, s, 1)
}

func TestOpensADealUnderMoreThanAPageOfOthers(t *testing.T) {
	w := newWorld(t)
	s := w.serve(nil)
	var offer types.Offer
	id := s.propose(longWindow, func(o *types.Offer) { offer = *o })
	later := s.propose(longWindow, func(o *types.Offer) { o.OpenFrom = w.height() + 40 })
	offer.OpenFrom, offer.Expiry = 1e6, 1e6+1
	for range 2 {
		var flood []sdk.Msg
		for range headSize/2 + 1 {
			offer.Expiry++
			flood = append(flood, &types.MsgCreateDeal{Owner: offer.Owner, Receipt: must(types.SignReceipt(s.key, w.chain.ChainID(), offer))})
		}
		must(w.owner.Send(t.Context(), flood...))
	}
	w.start()
	w.waitStatus(id, types.StatusCompleted)
	w.waitStatus(later, types.StatusCompleted)
}

func TestSendsNoOpenThatTheServerCannotBack(t *testing.T) {
	w := newWorld(t)
	s := w.serve(nil)
	// The deposit covers one of these bonds, and the newer deal outlasts the test.
	large := func(offer *types.Offer) {
		offer.Terms.ServerBond, offer.Terms.Interval = math.NewInt(6e6), 10_000
	}
	unbacked, backed := s.propose(longWindow, large), s.propose(longWindow, large)
	w.start()
	deal := w.waitStatus(backed, types.StatusActive)
	w.waitHeight(deal.OpenedHeight + 2*reconsiderAfter)
	require.Equal(t, 1, strings.Count(w.logged(), fmt.Sprintf("deal=%d owner=%s rule=server", unbacked, deal.Owner)))
	require.NotContains(t, w.logged(), "cannot send open")

	must(w.sender(s.account).Send(t.Context(), &types.MsgDeposit{Provider: s.account.Address(), Amount: sdk.NewInt64Coin("ucml", 2e6)}))
	w.waitStatus(unbacked, types.StatusActive)
}
