package keeper_test

import (
	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// The terms of the one valid case. Both bonds are odd, so that every ruling has
// an odd unit to place.
const (
	serverFee, auditorFee   = 1000, 100
	serverBond, auditorBond = 751, 51
	periods, rounds         = 2, 6
	interval, window        = 2, 8

	fees = periods * (serverFee + auditorFee)
)

// completed is what a deal pays if nobody is at fault.
var completed = gains{owner: -fees, server: periods * serverFee, auditor: periods * auditorFee}

func newOffer(height int64, edits ...func(*types.Offer)) types.Offer {
	offer := types.Offer{
		Owner: owner.address, Server: server.address, Auditor: auditor.address, Expiry: height + 10,
		Terms: types.Terms{
			Suite: types.SuiteBLS12381, Mode: types.ModePrivate,
			ServerFee: math.NewInt(serverFee), AuditorFee: math.NewInt(auditorFee),
			ServerBond: math.NewInt(serverBond), AuditorBond: math.NewInt(auditorBond),
			Periods: periods, Rounds: rounds, Interval: interval, Samples: 4, Carry: 5, Window: window,
		},
		File: types.File{ID: digest("file"), Chunks: 32, Sectors: 4, Digest: digest("digest"), Manifest: []byte("manifest")},
	}
	for _, edit := range edits {
		edit(&offer)
	}
	offer.PublicKey = fileOf(offer.Terms.Suite, offer.File).publicKey
	if offer.Terms.Set != nil {
		offer.File.Digest = fileOf(offer.Terms.Suite, offer.File).digest(offer.File.Chunks)
	}
	return offer
}

// offer returns one that the chain has not seen.
func (c *chain) offer(edits ...func(*types.Offer)) types.Offer {
	offer := newOffer(c.height, edits...)
	c.offers++
	if offer.Terms.Set == nil {
		offer.File.Digest = digest("digest", c.offers)
	} else { // Its digest must be the real one, for demands.
		offer.File.Manifest = append(offer.File.Manifest[:max(len(offer.File.Manifest)-4, 0)], digest(c.offers)[:4]...)
	}
	return offer
}

func (c *chain) createDeal(offer types.Offer) *types.MsgCreateDeal {
	return &types.MsgCreateDeal{Owner: offer.Owner, Receipt: sure(types.SignReceipt(accountOf(offer.Server).channel, c.id, offer))}
}

// deal builds the messages of one deal, each valid unless its name says otherwise.
type deal struct {
	*chain
	id uint64
}

func (c *chain) propose(edits ...func(*types.Offer)) deal {
	c.t.Helper()
	var created types.MsgCreateDealResponse
	c.must(c.createDeal(c.offer(edits...))).decode(&created)
	return deal{c, created.DealID}
}

// start proposes and opens a deal.
func (c *chain) start(edits ...func(*types.Offer)) deal {
	c.t.Helper()
	d := c.propose(edits...)
	c.must(d.open())
	return d
}

// forDeals returns a message for each of the first deals.
func forDeals(c *chain, count int, message func(deal) sdk.Msg) (msgs []sdk.Msg) {
	for id := range uint64(count) {
		msgs = append(msgs, message(deal{c, id + 1}))
	}
	return msgs
}

func (d deal) state() types.Deal {
	d.t.Helper()
	reply, err := d.query.Deal(d.t.Context(), &types.QueryDealRequest{Id: d.id})
	require.NoError(d.t, err)
	return reply.Deal
}

func (d deal) requireStatus(want types.DealStatus) {
	d.t.Helper()
	require.Equal(d.t, want, d.state().Status)
}

// requireFaults compares the reasons of all the deal's rulings.
func (d deal) requireFaults(want ...types.Fault) {
	d.t.Helper()
	var got []types.Fault
	for _, ruling := range d.state().Rulings {
		got = append(got, ruling.Fault)
	}
	require.Equal(d.t, want, got)
}

// due makes the next block that of a round, unless it is due already, and returns the round's height.
func (d deal) due(round uint32) int64 {
	d.t.Helper()
	height := d.state().RoundHeight(round)
	d.at(max(height, d.height+1))
	return height
}

// settle closes the running period as early as possible.
func (d deal) settle() result {
	d.t.Helper()
	d.due(d.state().Terms.Rounds)
	return d.must(d.close())
}

func roundOf(chainID string, state types.Deal, number uint32) (round types.Round, earlierSeeds [][]byte) {
	for n := uint32(1); n < number && number == state.Terms.Rounds; n++ {
		earlierSeeds = append(earlierSeeds, state.NewRound(chainID, n, beaconAt(state.RoundHeight(n))).Seed)
	}
	return state.NewRound(chainID, number, beaconAt(state.RoundHeight(number))), earlierSeeds
}

// ask returns the arguments of storedFile.prove for a round.
func ask(chainID string, state types.Deal, number uint32) (por.Query, types.Mode, por.Context) {
	round, earlier := roundOf(chainID, state, number)
	return sure(state.DeriveQuery(round, earlier)), state.Terms.Mode, state.ProofContext(chainID, round)
}

func (d deal) round(number uint32) types.Round {
	round, _ := roundOf(d.chain.id, d.state(), number)
	return round
}

func (d deal) file() storedFile {
	state := d.state()
	return fileOf(state.Terms.Suite, state.File)
}

func (d deal) ask(number uint32) (por.Query, types.Mode, por.Context) {
	return ask(d.chain.id, d.state(), number)
}

func (d deal) proof(round uint32) []byte {
	if d.state().IsSet() {
		return d.proveSet(round, d.roster().Sampled, storedFile.member)
	}
	return d.file().prove(d.ask(round))
}

// badProof decodes and fails.
func (d deal) badProof(round uint32) []byte {
	if d.state().IsSet() {
		return d.proveSet(round, d.roster().Sampled, func(own storedFile, id []byte) storedFile { return own.member(id).without(0) })
	}
	return d.file().without(0).prove(d.ask(round))
}

func (d deal) open() *types.MsgOpenChannel {
	return &types.MsgOpenChannel{Auditor: d.state().Auditor, DealID: d.id}
}

func (d deal) end() *types.MsgEndDeal { return &types.MsgEndDeal{Owner: d.state().Owner, DealID: d.id} }

func (d deal) close() *types.MsgCloseChannel { return d.closeWith(d.proof(d.state().Terms.Rounds)) }

func (d deal) closeWith(proof []byte) *types.MsgCloseChannel {
	state := d.state()
	return &types.MsgCloseChannel{Auditor: state.Auditor, DealID: d.id, Period: state.Period, Proof: proof}
}

func (d deal) challenge(by account, round uint32) *types.MsgChallenge {
	return &types.MsgChallenge{Challenger: by.address, DealID: d.id, Period: d.state().Period, Round: round}
}

// object challenges with a proof that the server signed.
func (d deal) object(round uint32, proof []byte) *types.MsgChallenge {
	state := d.state()
	msg := d.challenge(accountOf(state.Auditor), round)
	msg.Evidence = new(sure(types.SignProof(accountOf(state.Server).channel, d.chain.id, d.round(round), proof)))
	return msg
}

func (d deal) respond(round uint32) *types.MsgRespond { return d.respondWith(round, d.proof(round)) }

func (d deal) respondWith(round uint32, proof []byte) *types.MsgRespond {
	state := d.state()
	return &types.MsgRespond{Server: state.Server, DealID: d.id, Period: state.Period, Round: round, Proof: proof}
}

// complain shows a query that the auditor signed.
func (d deal) complain(query types.Round) *types.MsgComplain {
	state := d.state()
	return &types.MsgComplain{Server: state.Server, Query: sure(types.SignQuery(accountOf(state.Auditor).channel, d.chain.id, query))}
}

func (d deal) wrongSeed(number uint32) types.Round {
	round := d.round(number)
	round.Seed = digest("a seed of the auditor's choice")
	return round
}

// dismiss gets the auditor dismissed as early in the period as possible.
func (d deal) dismiss() {
	d.t.Helper()
	d.due(1)
	d.must(d.complain(d.wrongSeed(1)))
}

// answerChain waits for the chain's challenge of the last round and answers it.
func (d deal) answerChain() {
	d.t.Helper()
	state := d.state()
	d.through(max(d.height, state.LastRoundHeight()))
	challenge, _ := d.state().ChallengeOn(state.Terms.Rounds)
	require.Equal(d.t, types.PartyChain, challenge.Challenger)
	d.must(d.respond(state.Terms.Rounds))
}
