package keeper_test

import (
	"crypto/sha3"
	"encoding/binary"
	"math/big"
	"slices"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fr"
	"github.com/stretchr/testify/require"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// forgedProof is the owner's plain proof for χ = g1, made from β and
// docs/proofs.md. Its first check passes, and its second if y is −1.
func (d deal) forgedProof(round uint32, y int64) []byte {
	query, _, context := d.ask(round)
	state, order := d.state(), binary.BigEndian
	xof := func(label string, input []byte, length int) []byte {
		return sha3.SumSHAKE256(slices.Concat([]byte(label), []byte{0}, input), length)
	}
	sized := func(field []byte) []byte { return append(order.AppendUint64(nil, uint64(len(field))), field...) }
	scalar := func(integer []byte) *fr.Element { return new(fr.Element).SetBytes(integer) }
	power := func(k *fr.Element) []byte {
		encoded := new(bls.G1Affine).ScalarMultiplicationBase(k.BigInt(new(big.Int))).Bytes()
		return encoded[:]
	}

	logarithm := fr.One()
	chi, identity := power(&logarithm), power(new(fr.Element))
	beta := xof("cumulus/v1/key/succinct", digest(int(state.Terms.Suite), state.File.Sectors, state.File.ID), 192)[128:]
	tau := xof("cumulus/v1/succinct/pole", state.File.ID, 32)
	zeta := xof("cumulus/v1/succinct/zeta", slices.Concat(
		sized([]byte("succinct")), sized([]byte(context.ChainID)), order.AppendUint64(nil, context.Deal),
		order.AppendUint32(nil, context.Period), order.AppendUint32(nil, context.Round), context.Seed[:],
		sized(d.file().publicKey), context.File[:], sized(slices.Concat(sure(state.Terms.Suite.Scheme()).Challenge(context.File, query), chi)),
	), 32)
	tau[0], zeta[0] = tau[0]&0x0f, zeta[0]&0x1f|0x20

	for _, sample := range query.Samples { // π = g1^((1 − r)/(β − ζ))
		weight := scalar(order.AppendUint64(order.AppendUint64(order.AppendUint64(nil, sample.Coefficient[2]), sample.Coefficient[1]), sample.Coefficient[0]))
		distance := new(fr.Element).SetUint64(sample.Index)
		distance.Add(distance, scalar(tau)).Sub(scalar(zeta), distance)
		logarithm.Sub(&logarithm, weight.Div(weight, distance))
	}
	logarithm.Div(&logarithm, new(fr.Element).Sub(scalar(beta), scalar(zeta)))
	return slices.Concat(chi, power(&logarithm), identity, identity, new(fr.Element).SetInt64(y).Marshal())
}

// The owner and the auditor put a false χ before the judge, with a proof of it
// that passes. An honest answer would fail against that χ.
func TestForgedChiDoesNotFrameTheServer(t *testing.T) {
	cases(t, map[string]func(deal){
		"in a close": func(d deal) {
			d.must(d.challenge(owner, 1))
			d.must(d.closeWith(d.forgedProof(rounds, -1)))
		},
		"in evidence": func(d deal) { d.must(d.object(rounds, d.forgedProof(rounds, 0))) },
	}, func(t *testing.T, frame func(deal)) {
		d := newChain(t).start(schemes()["succinct/plain"])
		d.due(rounds)
		frame(d)
		open := d.state().Challenges[0]
		require.Empty(t, open.Prepared)
		d.must(d.respond(open.Round))
		d.requireFaults()
		require.EqualValues(t, 2, d.state().Period)
	})
}

// The response derives the largest query again, and the challenger has still paid more.
func TestSuccinctChallengeCostsMoreThanItsAnswer(t *testing.T) {
	t.Parallel()
	const deals = 3
	c := startChain(t, newGenesis(withDeals(deals, nil, schemes()["succinct/private"], func(o *types.Offer) {
		o.File.Chunks, o.Terms.Samples, o.Terms.Carry = 5000, 4096, 4096
	})))
	c.block()
	deal{c, 1}.due(rounds)
	// The cheapest way to challenge is as one of many messages.
	challenging := c.must(forDeals(c, deals, func(d deal) sdk.Msg { return d.challenge(owner, rounds) })...).gas() / deals
	d := deal{c, 1}
	gas := types.GasOf(d.state().Terms, d.state().File)
	answering := c.must(d.respond(rounds)).gas()
	require.Greater(t, answering, gas.Prepare(rounds)+gas.Verify(), "the response pays for its query")
	require.LessOrEqual(t, answering, gas.Dearest())
	require.Greater(t, challenging, gas.Dearest())
}

func TestDefaultSuccinctCloseIsCheap(t *testing.T) {
	t.Parallel()
	terms := types.DefaultTerms(types.DefaultParams())
	c := startChain(t, newGenesis(withDeals(1, nil, workload{"close", "succinct/private", 4, terms.Rounds, terms.Samples, terms.Carry}.offer)))
	c.block()
	used := deal{c, 1}.settle().gas()
	t.Log(used, "gas")
	require.Less(t, used, uint64(600_000))
}
