package network

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestAServerGetsNoLongerNoticeThanItIsDue(t *testing.T) {
	offer := types.Offer{Terms: types.Terms{Periods: 365, Rounds: 24, Interval: 1800, Notice: notice}}
	for _, c := range []struct {
		unpaidPeriods int64
		wanted        uint32
		granted       bool
	}{{0, 1, true}, {0, 2, false}, {6, 3, true}, {6, 365, false}} {
		agreed, err := negotiate(offer, c.unpaidPeriods*offer.Terms.PeriodBlocks(), func(o types.Offer) error {
			if o.Terms.Notice < c.wanted {
				return channel.ErrNotice
			}
			return nil
		})
		if c.granted {
			require.NoError(t, err)
			require.Less(t, agreed.Terms.Notice, 2*c.wanted)
		} else {
			require.ErrorIs(t, err, channel.ErrRefused)
		}
	}
}
