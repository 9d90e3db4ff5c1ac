package e2e

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"cosmossdk.io/math"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	sdk "github.com/cosmos/cosmos-sdk/types"
	genutiltypes "github.com/cosmos/cosmos-sdk/x/genutil/types"
	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// The made-up past of a chain. Deal 1 is long and disputed, deal 2 has amounts beyond 2^53, deal 3
// is proposed and has a renewal, and of the rest every hundredth expired and the others completed.
const (
	historyDeals     = 2000
	historyServers   = 30
	historyHeight    = 100_000_000
	longDealPeriods  = 2500
	renewalID        = 213 // It has the owner and the server of deal 3.
	historyMinWindow = 5
	hugeFee          = "123456789012345678901234567"
)

func madeUp(what string, i int) []byte {
	sum := sha256.Sum256(fmt.Append(nil, what, i))
	return sum[:]
}

var madeUpKey = secp256k1.GenPrivKeyFromSecret(madeUp("key", 0)).PubKey().Bytes()

func madeUpAddress(role string, i int) string { return sdk.AccAddress(madeUp(role, i)[:20]).String() }

func madeUpDeal(id int) audit.Deal {
	terms := audit.DefaultTerms(audit.DefaultParams())
	terms.ServerFee, terms.AuditorFee, terms.ServerBond, terms.AuditorBond = math.NewInt(50_000), math.NewInt(12_000), math.NewInt(37_501), math.NewInt(6_000)
	return audit.Deal{
		ID: uint64(id), Terms: terms, ReceiptHash: madeUp("receipt", id), ServerKey: madeUpKey, CreatedHeight: 1, Expiry: 50,
		Owner: madeUpAddress("owner", id%7), Server: madeUpAddress("server", id%historyServers), Auditor: madeUpAddress("auditor", 0),
		File:   audit.File{ID: madeUp("file", id), Digest: madeUp("digest", id), Chunks: uint64(16 + id*id%9973), Sectors: 4096},
		Escrow: math.ZeroInt(), Paid: audit.ZeroPayout(),
	}
}

// settle opens a deal at a height and settles its first periods, each a block after its last round.
func settle(deal *audit.Deal, periods uint32, height int64) (records []audit.Period) {
	deal.OpenedHeight, deal.AuditorKey = height, madeUpKey
	fees := audit.Payout{Owner: math.ZeroInt(), Server: deal.Terms.ServerFee, Auditor: deal.Terms.AuditorFee}
	seeds := slices.Repeat([][]byte{madeUp("seed", 0)}, int(deal.Terms.Rounds))
	for number := uint32(1); number <= periods; number++ {
		end := height + deal.Terms.PeriodBlocks() + 1
		records = append(records, audit.Period{DealID: deal.ID, Number: number, StartHeight: height, EndHeight: end, Settled: true, Payout: fees, Seeds: seeds})
		deal.Period, deal.PeriodsSettled, deal.PeriodStart, deal.Paid, height = number, number, height, deal.Paid.Add(fees), end
	}
	return records
}

func history() audit.GenesisState {
	state := audit.GenesisState{Params: audit.DefaultParams()}
	state.Params.MinWindow = historyMinWindow
	for id := 1; id <= historyDeals; id++ {
		deal := madeUpDeal(id)
		switch {
		case id == 1:
			deal.Terms.Periods, deal.Terms.Rounds, deal.Terms.Interval, deal.Terms.Window = 4000, 256, 4, 100_000
			start := int64(historyHeight - 700)
			state.Periods = settle(&deal, longDealPeriods, start-longDealPeriods*(deal.Terms.PeriodBlocks()+1))
			deal.Status, deal.Period, deal.PeriodStart = audit.StatusActive, longDealPeriods+1, start
			deal.Escrow = deal.Terms.TotalFees().Sub(deal.Paid.Total())
			deal.Challenges = []audit.Challenge{{Round: 100, Challenger: audit.PartyAuditor, Height: start + 410, Deadline: start + 100_410}}
		case id == 3 || id == renewalID:
			if id == renewalID {
				deal.File, deal.OpenFrom = madeUpDeal(3).File, historyHeight+1_000_000
			}
			deal.Status, deal.Expiry, deal.Escrow = audit.StatusProposed, 2*historyHeight, deal.Terms.TotalFees()
		case id%100 == 0:
			deal.Status, deal.EndedHeight, deal.Paid.Owner = audit.StatusExpired, deal.Expiry, deal.Terms.TotalFees()
		default:
			if id == 2 {
				deal.Terms.ServerFee, _ = math.NewIntFromString(hugeFee)
			}
			records := settle(&deal, 1, 2)
			deal.Status, deal.EndedHeight, state.Periods = audit.StatusCompleted, records[0].EndHeight, append(state.Periods, records...)
		}
		state.Deals = append(state.Deals, audit.GenesisDeal{Deal: deal, PublicKey: make([]byte, 192)})
	}
	for height := int64(historyHeight - 700); height < historyHeight; height++ {
		state.Beacons = append(state.Beacons, audit.Beacon{Height: height, Value: madeUp("beacon", int(height))})
	}

	long := state.Deals[0].Deal
	price := audit.Price{PerPeriod: math.NewInt(40_000), PerRound: math.NewInt(400), PerGiBBlock: math.ZeroInt()}
	state.Providers = []audit.Provider{{
		Address: long.Auditor, Deposit: math.NewInt(1e9), Locked: long.Terms.AuditorBond, Auditor: &audit.AuditorInfo{ChannelKey: madeUpKey, Price: price},
	}}
	for i := range historyServers {
		// The lower a server's price for a period, the more it asks for storage.
		price := audit.NewPrice(uint64(40_000-100*i), 400, uint64(100+i))
		server := audit.Provider{
			Address: madeUpAddress("server", i), Deposit: math.NewInt(1e9), Locked: math.ZeroInt(), PeriodsPassed: uint64(66 * i), Faults: uint64(i % 3),
			Server: &audit.ServerInfo{ChannelKey: madeUpKey, Price: price, Endpoint: fmt.Sprintf("store-%d.example:7400", i), TLSPin: madeUp("pin", i)},
		}
		if server.Address == long.Server {
			server.Locked = long.Terms.ServerBond
		}
		state.Providers = append(state.Providers, server)
	}
	return state
}

// startWithHistory runs a network without daemons from a genesis that holds the made-up past.
func startWithHistory(t *testing.T) *network {
	n := startNetwork(t, netOptions{noServer: true, noAuditor: true})
	n.stop()
	path := filepath.Join(n.home("validator0"), "config", "genesis.json")
	require.NoError(t, os.WriteFile(path, []byte(n.run("validator0", "export").ok().stdout), 0o600))
	n.run("validator0", "comet", "unsafe-reset-all").ok()

	genesis, err := genutiltypes.AppGenesisFromFile(path)
	require.NoError(t, err)
	modules, err := genutiltypes.GenesisStateFromAppGenesis(genesis)
	require.NoError(t, err)
	state := history()
	require.NoError(t, state.Validate())
	modules[audit.ModuleName] = encoding().Codec.MustMarshalJSON(&state) // the localnet's deposits cover it
	genesis.InitialHeight = historyHeight
	genesis.AppState, err = json.Marshal(modules)
	require.NoError(t, err)
	require.NoError(t, genesis.SaveAs(path))
	n.resume()
	return n
}
