package keeper_test

import (
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestCreateDealIsRejected(t *testing.T) {
	t.Parallel()
	type (
		msg   = *types.MsgCreateDeal
		offer = *types.Offer
	)
	c, params := newChain(t), types.DefaultParams()
	c.together(server.registerAuditor(), owner.registerServer())
	now := c.height + 1
	// signed has the server agree to a changed offer.
	signed := func(want error, edit func(offer)) rejection[msg] {
		return rejection[msg]{want, func(_ deal, m msg) {
			edit(&m.Receipt.Offer)
			m.Receipt = sure(types.SignReceipt(server.channel, chainID, m.Receipt.Offer))
		}}
	}
	terms := func(edit func(*types.Terms)) rejection[msg] {
		return signed(types.ErrInvalidTerms, func(o offer) { edit(&o.Terms) })
	}
	identity := make([]byte, 96)
	identity[0] = 0xc0

	requireRejections(deal{chain: c}, func() msg { return c.createDeal(newOffer(now)) }, map[string]rejection[msg]{
		"by a stranger":            {types.ErrWrongSender, func(_ deal, m msg) { m.Owner = stranger.address }},
		"no receipt":               {types.ErrInvalidAddress, func(_ deal, m msg) { m.Receipt = types.Receipt{} }},
		"unsigned":                 {types.ErrBadSignature, func(_ deal, m msg) { m.Receipt.Signature = nil }},
		"a fee changed afterwards": {types.ErrBadSignature, func(_ deal, m msg) { m.Receipt.Offer.Terms.ServerFee = math.OneInt() }},
		// A missing amount reads as 0, which is not what the server signed.
		"a fee left out": {types.ErrBadSignature, func(_ deal, m msg) { m.Receipt.Offer.Terms.ServerFee = math.Int{} }},
		"signed by the account key": {types.ErrBadSignature, func(_ deal, m msg) {
			m.Receipt = sure(types.SignReceipt(server.key, chainID, m.Receipt.Offer))
		}},

		"upper-case owner":     signed(types.ErrInvalidAddress, func(o offer) { o.Owner = strings.ToUpper(o.Owner) }),
		"server audits itself": signed(types.ErrInvalidOffer, func(o offer) { o.Auditor = o.Server }),
		"and in upper case":    signed(types.ErrInvalidAddress, func(o offer) { o.Auditor = strings.ToUpper(o.Server) }),
		"owner serves herself": signed(types.ErrInvalidOffer, func(o offer) { o.Server = o.Owner }),
		"blocked server":       signed(types.ErrInvalidAddress, func(o offer) { o.Server = moduleAccount.String() }),
		"blocked auditor":      signed(types.ErrInvalidAddress, func(o offer) { o.Auditor = moduleAccount.String() }),
		"no auditor":           signed(types.ErrInvalidAddress, func(o offer) { o.Auditor = "" }),
		"unregistered server":  signed(types.ErrNotRegistered, func(o offer) { o.Server = stranger.address }),
		"unregistered auditor": signed(types.ErrNotRegistered, func(o offer) { o.Auditor = owner.address }),

		"expired":              signed(types.ErrReceiptExpired, func(o offer) { o.Expiry = now - 1 }),
		"open for too long":    signed(types.ErrInvalidOffer, func(o offer) { o.Expiry = now + int64(params.MaxReceiptLife) + 1 }),
		"opens after expiry":   signed(types.ErrInvalidOffer, func(o offer) { o.OpenFrom = o.Expiry + 1 }),
		"negative open_from":   signed(types.ErrInvalidOffer, func(o offer) { o.OpenFrom = -1 }),
		"opens too far ahead":  signed(types.ErrInvalidOffer, func(o offer) { o.OpenFrom, o.Expiry = 1<<63-1, 1<<63-1 }),
		"no chunks":            signed(types.ErrInvalidOffer, func(o offer) { o.File.Chunks = 0 }),
		"too many chunks":      signed(types.ErrInvalidOffer, func(o offer) { o.File.Chunks = types.MaxChunks + 1 }),
		"no sectors":           signed(types.ErrInvalidOffer, func(o offer) { o.File.Sectors = 0 }),
		"too many sectors":     signed(types.ErrInvalidOffer, func(o offer) { o.File.Sectors = 4097 }),
		"short file id":        signed(types.ErrInvalidOffer, func(o offer) { o.File.ID = o.File.ID[1:] }),
		"no digest":            signed(types.ErrInvalidOffer, func(o offer) { o.File.Digest = nil }),
		"long manifest":        signed(types.ErrInvalidOffer, func(o offer) { o.File.Manifest = make([]byte, types.MaxManifestSize+1) }),
		"short public key":     signed(types.ErrInvalidOffer, func(o offer) { o.PublicKey = o.PublicKey[1:] }),
		"undecodable key":      signed(types.ErrInvalidOffer, func(o offer) { o.PublicKey = garbage(o.PublicKey) }),
		"identity in the key":  signed(types.ErrInvalidOffer, func(o offer) { o.PublicKey = slices.Concat(identity, o.PublicKey[96:]) }),
		"another suite's key":  signed(types.ErrInvalidOffer, func(o offer) { o.Terms.Suite = types.SuiteTypeA }),
		"more than she has":    signed(sdkerrors.ErrInsufficientFunds, func(o offer) { o.Terms.ServerFee = math.NewInt(funds / periods) }),
		"over a quarter block": signed(types.ErrInvalidTerms, func(o offer) { o.File.Chunks, o.Terms.Samples, o.Terms.Carry = 1<<20, 4096, 8192 }),

		"no suite":           terms(func(t *types.Terms) { t.Suite = 0 }),
		"unknown suite":      terms(func(t *types.Terms) { t.Suite = 99 }),
		"no mode":            terms(func(t *types.Terms) { t.Mode = 0 }),
		"negative fee":       terms(func(t *types.Terms) { t.AuditorFee = math.NewInt(-1) }),
		"negative bond":      terms(func(t *types.Terms) { t.AuditorBond = math.NewInt(-1) }),
		"fee of 2^128":       terms(func(t *types.Terms) { t.ServerFee = pow2(128) }),
		"fee of 2^255":       terms(func(t *types.Terms) { t.ServerFee = pow2(255) }),
		"bond a unit short":  terms(func(t *types.Terms) { t.ServerBond = math.NewInt(2*auditorFee - 1) }),
		"no periods":         terms(func(t *types.Terms) { t.Periods = 0 }),
		"too many periods":   terms(func(t *types.Terms) { t.Periods = params.MaxPeriods + 1 }),
		"no rounds":          terms(func(t *types.Terms) { t.Rounds = 0 }),
		"too many rounds":    terms(func(t *types.Terms) { t.Rounds = 257 }),
		"no interval":        terms(func(t *types.Terms) { t.Interval = 0 }),
		"too long intervals": terms(func(t *types.Terms) { t.Interval = params.MaxInterval + 1 }),
		"no samples":         terms(func(t *types.Terms) { t.Samples = 0 }),
		"too many samples":   terms(func(t *types.Terms) { t.Samples = params.MaxSamples + 1 }),
		"too short a window": terms(func(t *types.Terms) { t.Window = 1 }),
		"too long a window":  terms(func(t *types.Terms) { t.Window = params.MaxWindow + 1 }),
	})
	c.requireGains(gains{owner: -fees})
}

func TestCreateDealAtEveryLimit(t *testing.T) {
	t.Parallel()
	c, params := newChain(t), types.DefaultParams()
	offer := c.offer()
	offer.OpenFrom = c.height + 1 + int64(params.MaxOpenDelay)
	offer.Expiry = offer.OpenFrom + int64(params.MaxReceiptLife)
	offer.File.Chunks, offer.File.Sectors, offer.File.Manifest = types.MaxChunks, 4096, make([]byte, types.MaxManifestSize)
	terms := &offer.Terms
	terms.Periods, terms.Rounds, terms.Interval, terms.Samples, terms.Window = params.MaxPeriods, 256, params.MaxInterval, params.MaxSamples, params.MaxWindow
	terms.ServerBond = math.NewInt(2 * auditorFee)
	c.must(c.createDeal(offer))
	requireSame(t, &offer, new(deal{c, 1}.state().Offer(offer.PublicKey)))

	lastMoment := c.offer(func(o *types.Offer) { o.Expiry = c.height + 1 })
	c.together(c.createDeal(lastMoment), &types.MsgOpenChannel{Auditor: auditor.address, DealID: 2})
	deal{c, 2}.requireStatus(types.StatusActive)
}

func TestDearestProofFollowsTheBlockLimit(t *testing.T) {
	offer := newOffer(1)
	dearest := int64(types.GasOf(offer.Terms, offer.File).Dearest())
	type limit struct {
		blockGas int64
		want     error
	}
	cases(t, map[string]limit{
		"just enough": {4 * dearest, nil}, "a unit short": {4*dearest - 1, types.ErrInvalidTerms}, "no limit": {-1, nil},
	}, func(t *testing.T, l limit) {
		c := startChain(t, newGenesis(withDeals(0, nil), func(g *genesis) { g.blockGas = l.blockGas }))
		small := plain
		small.gas = uint64(dearest)
		require.ErrorIs(t, c.block(c.sign(small, c.createDeal(offer)))[0].err(), l.want)
	})
}

func TestReceiptDoesNotReplay(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	create := c.createDeal(c.offer(func(o *types.Offer) { o.Expiry = 1000 }))
	newChain(t, func(g *genesis) { g.chainID = "another" }).refuse(types.ErrBadSignature, create)

	c.must(create)
	c.refuse(types.ErrReceiptUsed, create)
	d := deal{c, 1}
	c.must(d.open())
	d.settle()
	d.settle()
	c.refuse(types.ErrReceiptUsed, create)
	c.resume(chainID).refuse(types.ErrReceiptUsed, create)
	c.resume("another").refuse(types.ErrBadSignature, create)

	// (r, n − s) is the other signature that ECDSA has for the same bytes.
	s := create.Receipt.Signature[32:]
	new(big.Int).Sub(secp256k1.Params().N, new(big.Int).SetBytes(s)).FillBytes(s)
	c.refuse(types.ErrReceiptUsed, create)
}
