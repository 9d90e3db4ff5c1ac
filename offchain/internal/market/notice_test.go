package market

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func featured(address string, features ...types.Feature) types.Provider {
	provider := listed(address, 10, 99, 0, 0)
	provider.Server.Features, provider.Auditor.Features = features, features
	return provider
}

func TestANoticeNeedsBothProviders(t *testing.T) {
	m, offer := Market{Now: paced(time.Second), AnyNotice: true}, unnamedOffer()
	offer.Terms.Notice = UsualNotice
	notice := func(server types.Provider, auditors ...types.Provider) uint32 {
		priced, err := m.Pair(offer, server, auditors)
		require.NoError(t, err)
		return priced.Terms.Notice
	}
	server, auditor := featured("server", types.FeatureNotice), featured("auditor", types.FeatureNotice)
	require.EqualValues(t, 1, notice(server, auditor))
	require.Zero(t, notice(server, featured("old")))
	require.Zero(t, notice(featured("old"), auditor))
	require.EqualValues(t, 1, notice(server, listed("old and broke", 10, 0, 0, 0), auditor))
}

func TestPassesOverProvidersThatTheChainWouldRefuse(t *testing.T) {
	all := types.FeaturesAt(types.Version2)
	retiring := featured("retiring", all...)
	retiring.ServerRetired = true
	left := func(role types.Party, terms types.Terms) (names []string) {
		providers, err := able([]types.Provider{retiring, featured("old"), featured("plain", types.FeatureNotice), featured("new", all...)}, role, terms)
		require.NoError(t, err)
		for _, provider := range providers {
			names = append(names, provider.Address)
		}
		return names
	}
	require.Equal(t, []string{"old", "plain", "new"}, left(types.PartyServer, types.Terms{}))
	require.Equal(t, []string{"plain", "new"}, left(types.PartyServer, types.Terms{Notice: 1}))
	require.Equal(t, []string{"retiring", "new"}, left(types.PartyAuditor, types.Terms{Suite: types.SuiteBLS12381Succinct}))
	_, err := able([]types.Provider{retiring}, types.PartyServer, types.Terms{})
	require.ErrorIs(t, err, types.ErrRetired)

	offer := unnamedOffer()
	offer.Terms.Notice = 1
	_, err = Market{Now: Moment{Version: types.Version1}}.Candidates(t.Context(), types.PartyServer, offer)
	require.ErrorContains(t, err, "needs the software upgrade v2")
}

func TestNegotiateDoublesTheNoticeUpToTheWholeDeal(t *testing.T) {
	for _, test := range []struct {
		enough  uint32
		refusal error
		asked   []uint32
		err     error
	}{
		{3, channel.ErrNotice, []uint32{1, 2, 4}, nil},
		{99, channel.ErrNotice, []uint32{1, 2, 4, 8, 10}, channel.ErrNotice},
		{3, channel.ErrRefused, []uint32{1}, channel.ErrRefused},
	} {
		var asked []uint32
		offer, err := Negotiate(types.Offer{Terms: types.Terms{Periods: 10, Notice: 1}}, func(offer types.Offer) error {
			if asked = append(asked, offer.Terms.Notice); offer.Terms.Notice < test.enough {
				return test.refusal
			}
			return nil
		})
		require.Equal(t, test.err, err)
		require.Equal(t, test.asked, asked)
		require.Equal(t, asked[len(asked)-1], offer.Terms.Notice)
	}
}
