package types_test

import (
	"math/big"
	"testing"

	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestFeeRoundsUp(t *testing.T) {
	offer := validOffer()
	require.EqualValues(t, 240*(4096*31+48), offer.File.StoredBytes(types.SuiteBLS12381))
	// 30,485,760 bytes for 120 blocks at 100 a GiB and block come to 340.7.
	require.EqualValues(t, 40_000+24*400+341, types.NewPrice(40_000, 400, 100).FeeRoundedUp(offer.Terms, offer.File).Int64())
	require.Zero(t, types.NewPrice(0, 0, 0).FeeRoundedUp(offer.Terms, offer.File).Int64())
}

func TestLargestPriceIsRefusedWithoutOverflow(t *testing.T) {
	most := math.NewIntFromBigInt(new(big.Int).Lsh(big.NewInt(1), 128)).SubRaw(1)
	price := types.Price{PerPeriod: most, PerRound: most, PerGiBBlock: most}
	require.NoError(t, price.Validate())
	offer := validOffer()
	offer.File.Chunks, offer.Terms.Rounds, offer.Terms.Interval = types.MaxChunks, types.MaxRounds, 1<<32-1
	require.ErrorIs(t, offer.Terms.Priced(offer.File, price, price).Validate(), types.ErrInvalidTerms)
}

func TestDefaultTerms(t *testing.T) {
	params, file := types.DefaultParams(), validOffer().File
	file.Chunks = types.MaxChunks
	for _, c := range []struct{ serverFee, auditorFee, serverBond, auditorBond uint64 }{
		{1000, 100, 750, 50},   // Each bond is below its fee,
		{1000, 501, 1002, 250}, // unless half of it would not cover the auditor's.
		{0, 0, 0, 0},
	} {
		terms := types.DefaultTerms(params).Priced(file, types.NewPrice(c.serverFee, 0, 0), types.NewPrice(c.auditorFee, 0, 0))
		require.Equal(t, c.serverBond, terms.ServerBond.Uint64())
		require.Equal(t, c.auditorBond, terms.AuditorBond.Uint64())
		require.NoError(t, params.CheckTerms(terms, file, types.DefaultBlockGas))
	}
	typeA := types.DefaultTerms(params)
	typeA.Suite, file.Sectors = types.SuiteTypeA, 1000
	require.NoError(t, params.CheckTerms(typeA, file, types.DefaultBlockGas))
}

func TestMissingAmountsAreRefused(t *testing.T) {
	terms := validOffer().Terms
	terms.AuditorBond = math.Int{}
	require.ErrorIs(t, terms.Validate(), types.ErrInvalidTerms)
	require.ErrorIs(t, types.Price{}.Validate(), types.ErrInvalidProvider)
}

func TestParamsValidation(t *testing.T) {
	require.NoError(t, types.DefaultParams().Validate())
	for name, edit := range map[string]func(*types.Params){
		"no denomination":  func(p *types.Params) { p.Denom = "" },
		"unknown suite":    func(p *types.Params) { p.Suites[0] = 99 },
		"a suite twice":    func(p *types.Params) { p.Suites[1] = p.Suites[0] },
		"no periods":       func(p *types.Params) { p.MaxPeriods = 0 },
		"no rounds":        func(p *types.Params) { p.MaxRounds = 0 },
		"too many rounds":  func(p *types.Params) { p.MaxRounds = 257 },
		"no interval":      func(p *types.Params) { p.MaxInterval = 0 },
		"no samples":       func(p *types.Params) { p.MaxSamples = 0 },
		"no receipt life":  func(p *types.Params) { p.MaxReceiptLife = 0 },
		"no half window":   func(p *types.Params) { p.MinWindow = 1 },
		"no window at all": func(p *types.Params) { p.MaxWindow = p.MinWindow - 1 },
	} {
		params := types.DefaultParams()
		edit(&params)
		require.ErrorIs(t, params.Validate(), types.ErrInvalidParams, name)
	}
}
