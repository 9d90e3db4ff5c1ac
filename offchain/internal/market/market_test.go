package market

import (
	"testing"
	"time"

	"cosmossdk.io/math"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// listed is a provider in both roles.
func listed(address string, fee, deposit int64, passed, faults uint64) types.Provider {
	price := types.NewPrice(0, 0, 0)
	price.PerPeriod = math.NewInt(fee)
	return types.Provider{
		Address: address, Deposit: math.NewInt(deposit), Locked: math.ZeroInt(), PeriodsPassed: passed, Faults: faults,
		Server: &types.ServerInfo{Price: price}, Auditor: &types.AuditorInfo{Price: price},
	}
}

func unnamedOffer() types.Offer {
	return types.Offer{Owner: "owner", Terms: types.DefaultTerms(types.DefaultParams()), File: types.File{Chunks: 1, Sectors: 1}}
}

func TestStandingComesBeforePrice(t *testing.T) {
	m := Market{Now: paced(time.Hour)}
	m.Now.Height = 1000
	ranked, err := m.rank([]types.Provider{
		listed("lapsed", 2, 99, 500, 0), listed("owner", 2, 99, 500, 0), listed("faulty", 2, 99, 50, 1), listed("broke", 0, 0, 500, 0),
		listed("new", 2, 99, 0, 0), listed("dear", 9, 99, 500, 5), listed("forgiven", 8, 99, 1, 0),
	}, types.PartyAuditor, unnamedOffer(), []types.Deal{{Auditor: "lapsed", Expiry: 990}, {Auditor: "forgiven", Expiry: 10}})
	require.NoError(t, err)
	var order []string
	for _, provider := range ranked {
		order = append(order, provider.Address)
	}
	require.Equal(t, []string{"forgiven", "dear", "new", "faulty", "owner", "lapsed"}, order)

	_, err = m.rank([]types.Provider{listed("broke", 0, 0, 0, 0)}, types.PartyServer, unnamedOffer(), nil)
	require.ErrorContains(t, err, "free deposit of 0ucml")
}

func TestAProviderWithNoBondMustBeNamed(t *testing.T) {
	m, offer := Market{Now: paced(time.Second)}, unnamedOffer()
	server, free, paid := listed("server", 0, 99, 0, 0), listed("free", 1, 99, 0, 0), listed("paid", 10, 99, 0, 0)
	priced, err := m.Pair(offer, server, []types.Provider{free, paid})
	require.NoError(t, err)
	require.Equal(t, "paid", priced.Auditor)
	_, err = m.Pair(offer, server, []types.Provider{free})
	require.ErrorContains(t, err, "name it with --auditor")

	free = listed("free", 0, 0, 0, 0)
	offer.Auditor = free.Address
	_, err = m.Pair(offer, server, []types.Provider{free})
	require.ErrorContains(t, err, "name it with --server")
	offer.Server = server.Address
	_, err = m.Pair(offer, server, []types.Provider{free})
	require.NoError(t, err)
}
