package types_test

import (
	"encoding/hex"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestNoticeIsSignedApart(t *testing.T) {
	offer := validOffer()
	offer.Terms.Notice = 3
	require.Equal(t, validOffer().SignBytes("chain"), offer.SignBytes("chain"))
	require.Equal(t, "000000000000001163756d756c75732f76322f6e6f746963650000000000000020"+
		"ddf0ea60068921171bb1d88e6c0ef97cea4e53ded9dec59055eecd8ac924ed250000000000000003", hex.EncodeToString(offer.NoticeSignBytes("chain")))
}

func TestNoticeGuarantees(t *testing.T) {
	const periods, periodBlocks, now = 12, 120, 1000
	for _, c := range []struct {
		notice, running, last, want uint32
		refusal                     error
	}{
		{notice: 0, running: 4, want: periods, refusal: types.ErrBinding},
		{notice: 1, running: 0, want: 1},
		{notice: 1, running: 4, want: 5},
		{notice: 3, running: 8, want: 11},
		{notice: 1, running: 11, want: periods, refusal: types.ErrNoSooner},
		{notice: 1, running: 5, last: 5, want: 5, refusal: types.ErrNoSooner},
		{notice: math.MaxUint32, running: 4, want: periods, refusal: types.ErrNoSooner},
	} {
		deal := types.Deal{Status: types.StatusActive, Terms: validOffer().Terms, Period: c.running, LastPeriod: c.last, PeriodStart: now - periodBlocks}
		deal.Terms.Periods, deal.Terms.Notice = periods, c.notice
		if c.running == 0 {
			deal.Status = types.StatusProposed
			require.Equal(t, c.want, deal.Terms.GuaranteedPeriods())
		}
		require.Equal(t, c.want, deal.GuaranteedPeriods(), "%+v", c)
		require.EqualValues(t, now+(c.want-c.running)*periodBlocks, deal.GuaranteedEnd(now), "%+v", c)
		require.EqualValues(t, now+(deal.Periods()-c.running)*periodBlocks, deal.EarliestEnd(now), "%+v", c)
		require.EqualValues(t, 1100*(deal.Periods()-c.want), deal.NoticeRefund().Int64(), "%+v", c)
		require.ErrorIs(t, deal.CheckEnd(), c.refusal, "%+v", c)
	}
}
