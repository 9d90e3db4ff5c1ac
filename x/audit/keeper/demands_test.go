package keeper_test

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	storetypes "github.com/cosmos/cosmos-sdk/store/v2/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// setWith starts a set that the named files have just joined.
func setWith(t *testing.T, names ...any) deal {
	t.Helper()
	d := newChain(t).start(asSet)
	d.must(d.add(names...))
	return d
}

func TestAnsweredDemandPaysItsPriceAndPenalizesNobody(t *testing.T) {
	t.Parallel()
	d := newChain(t).start(asSet)
	own := d.state().File
	deadline := d.height + 1 + window
	results := d.block(d.sign(plain, d.add("a")), d.sign(plain, d.demand("a", 2, 0)), d.sign(plain, &types.MsgDemand{
		Owner: owner.address, DealID: d.id, FileID: own.ID, Chunks: []uint64{1},
	}))
	var response types.MsgDemandResponse
	results[1].ok().decode(&response)
	require.Equal(t, deadline, response.Deadline)
	requireEvents(t, results[1].Events, &types.EventChunksDemanded{DealID: d.id, Period: 1, FileID: fileID("a"), Chunks: []uint64{2, 0}, Deadline: deadline})

	requireEvents(t, d.must(d.handOver("a", 0)).Events, &types.EventChunkHandedOver{DealID: d.id, Period: 1, FileID: fileID("a"), Chunk: 0})
	d.refuse(types.ErrNoDemand, d.handOver("a", 0))
	d.at(deadline)
	d.together(d.handOver("a", 2), d.handOverOf(own, 1))
	d.requireFaults()
	d.requireGains(gains{owner: -setPeriods*periodFees - entryFee - (setPeriods-1)*memberFee - 3*demandPrice, server: 3 * demandPrice})

	d.refuse(types.ErrDemandQuota, d.demand("a", 0))
	d.settle()
	require.EqualValues(t, 3, d.lastPeriod().Demanded)
	d.must(d.demand("a", 0, 1, 2))
}

// The server passes every audit, and still loses its bonds.
func TestAttackPassAuditsAndWithholdTheData(t *testing.T) {
	const bonds = serverBond + 2*memberBond
	type ending struct {
		prepare func(deal)
		faults  []types.Fault
		gains   gains
	}
	cases(t, map[string]ending{
		"with the auditor": {
			func(deal) {},
			[]types.Fault{types.FaultNoHandOver},
			gains{owner: bonds/2 + 1 - demandPrice, server: demandPrice, auditor: bonds / 2, serverDeposit: -bonds},
		},
		"after its dismissal": {
			deal.dismiss,
			[]types.Fault{types.FaultWrongQuery, types.FaultNoHandOver},
			gains{owner: bonds + 26 - demandPrice, server: 25 + demandPrice, serverDeposit: -bonds, auditorDeposit: -auditorBond},
		},
	}, func(t *testing.T, e ending) {
		d := setWith(t, "a", "b")
		e.prepare(d)
		d.due(rounds)
		d.must(d.demand("a", 0, 1))
		deadline, late := d.height+window, d.handOver("a", 1)
		if d.state().AuditorDismissed {
			d.answerChain()
		} else {
			d.must(d.close())
		}
		d.must(d.handOver("a", 0))
		d.through(deadline - 1)
		require.True(t, d.state().Closed())
		require.Zero(t, d.state().PeriodsSettled)

		d.block()
		d.requireFaults(e.faults...)
		d.requireGains(e.gains)
		d.refuse(types.ErrWrongStatus, late)
		d.refuse(types.ErrWrongStatus, d.demand("b", 0))
	})
}

func TestLastAnswerSettlesThePeriod(t *testing.T) {
	t.Parallel()
	d := setWith(t, "a")
	d.must(d.drop("a"))
	d.settle()
	d.at(d.state().CloseDeadline())
	d.together(d.demand("a", 0), d.close())
	d.refuse(types.ErrAlreadyClosed, d.demand("a", 1))
	d.requireMembers("a") // It cannot leave while a chunk of it is due.

	d.must(d.handOver("a", 0))
	require.EqualValues(t, 3, d.state().Period)
	require.Equal(t, d.list("a").Hash(), d.lastPeriod().MembersHash)
	require.Len(t, d.lastPeriod().Seeds, rounds)
	d.refuse(types.ErrNotMember, d.demand("a", 0))

	d.through(d.state().CloseDeadline())
	d.refuse(types.ErrTooLate, &types.MsgDemand{Owner: owner.address, DealID: d.id, FileID: d.state().File.ID, Chunks: []uint64{0}})
}

func TestDemandIsRejected(t *testing.T) {
	t.Parallel()
	type msg = *types.MsgDemand
	d := setWith(t, "a", "b")
	d.must(d.demand("a", 0))
	requireRejections(d, func() msg { return d.demand("b", 0, 2) }, map[string]rejection[msg]{
		"by the auditor": {types.ErrWrongSender, func(_ deal, m msg) { m.Owner = auditor.address }},
		"no member":      {types.ErrNotMember, func(_ deal, m msg) { m.FileID = fileID("c") }},
		"no chunk":       {types.ErrEmptyList, func(_ deal, m msg) { m.Chunks = nil }},
		"out of range":   {types.ErrChunkOutOfRange, func(_ deal, m msg) { m.Chunks[1] = memberChunkCount }},
		"over the quota": {types.ErrDemandQuota, func(_ deal, m msg) { m.Chunks = []uint64{0, 1, 2} }},
		"a chunk twice":  {types.ErrAlreadyDemanded, func(_ deal, m msg) { m.Chunks[1] = 0 }},
		"one that's due": {types.ErrAlreadyDemanded, func(_ deal, m msg) { m.FileID = fileID("a") }},
	})
}

func TestDemandThatFitsNoBlockSaysSo(t *testing.T) {
	t.Parallel()
	d := newChain(t).start(defaultSet, func(o *types.Offer) { o.File.Sectors = 4096 })
	d.must(d.addOffers(d.memberOffer("a", func(o *types.MemberOffer) { o.File.Chunks = types.DefaultDemands })))
	var chunks []uint64
	for chunk := range uint64(types.DefaultDemands) {
		chunks = append(chunks, chunk)
	}
	d.refuse(types.ErrDemandTooLarge, d.demand("a", chunks...))
	d.must(d.demand("a", chunks[:46]...))
	d.must(d.demand("a", chunks[46:]...))
}

func TestHandOverIsRejected(t *testing.T) {
	t.Parallel()
	type msg = *types.MsgHandOver
	d := setWith(t, "a", "b")
	d.must(d.demand("a", 1))
	flipped := func(field []byte) []byte { return append([]byte{^field[0]}, field[1:]...) }
	// instead sends another chunk, with its own tag and path.
	instead := func(name any, chunk uint64) func(deal, msg) {
		return func(d deal, m msg) {
			other := d.handOver(name, chunk)
			m.Data, m.Tag, m.Path = other.Data, other.Tag, other.Path
		}
	}
	requireRejections(d, func() msg { return d.handOver("a", 1) }, map[string]rejection[msg]{
		"by the owner":     {types.ErrWrongSender, func(_ deal, m msg) { m.Server = owner.address }},
		"no member":        {types.ErrNotMember, func(_ deal, m msg) { m.FileID = nil }},
		"not demanded":     {types.ErrNoDemand, func(d deal, m msg) { *m = *d.handOver("a", 0) }},
		"out of range":     {types.ErrChunkOutOfRange, func(_ deal, m msg) { m.Chunk = 1 << 63 }},
		"another chunk":    {types.ErrWrongPath, instead("a", 0)},
		"another member's": {types.ErrWrongPath, instead("b", 1)},
		"damaged data":     {types.ErrWrongPath, func(_ deal, m msg) { m.Data = flipped(m.Data) }},
		"a damaged tag":    {types.ErrWrongPath, func(_ deal, m msg) { m.Tag = flipped(m.Tag) }},
		"a damaged path":   {types.ErrWrongPath, func(_ deal, m msg) { m.Path[1] = flipped(m.Path[1]) }},
		"a longer path":    {types.ErrWrongPath, func(_ deal, m msg) { m.Path = append(m.Path, digest()) }},
		"a short hash":     {types.ErrWrongPath, func(_ deal, m msg) { m.Path[0] = m.Path[0][1:] }},
		"no data":          {types.ErrMalformedChunk, func(_ deal, m msg) { m.Data = nil }},
		"data for the tag": {types.ErrMalformedChunk, func(_ deal, m msg) { m.Data, m.Tag = m.Data[:1], bytes.Join([][]byte{m.Data[1:], m.Tag}, nil) }},
	})
	d.requireFaults()
}

func TestAnswerIsUrgentAndDemandIsNot(t *testing.T) {
	t.Parallel()
	d := setWith(t, "a")
	d.due(1)
	d.must(d.challenge(owner, 1), d.demand("a", 0, 1))
	demanded, k := d.height, d.app.AuditKeeper
	// They must not use the caller's gas, of which there is none.
	ctx := func() sdk.Context { return d.ctx().WithGasMeter(storetypes.NewGasMeter(0)) }
	padded := d.handOver("a", 0)
	padded.Data = append(bytes.Clone(padded.Data), 0)
	for i, msg := range []sdk.Msg{d.add("b"), d.drop("a"), d.demand("a", 2), d.handOver("a", 2), padded} {
		rank, _, _ := k.Urgency(ctx(), msg)
		require.Zero(t, rank, "message %d", i)
	}
	_, ok := k.DemandHeight(ctx(), d.handOver("a", 2))
	require.False(t, ok)

	answer := d.handOver("a", 0)
	responding, _, _ := k.Urgency(ctx(), d.respond(1))
	rank, key, gas := k.Urgency(ctx(), answer)
	require.Equal(t, responding, rank)
	_, otherKey, _ := k.Urgency(ctx(), d.handOver("a", 1))
	require.NotEqual(t, key, otherKey)
	d.block()
	height, ok := k.DemandHeight(ctx(), answer)
	require.True(t, ok)
	require.Equal(t, demanded, height)

	require.LessOrEqual(t, d.gasOf(answer), gas)
	rank, _, _ = k.Urgency(ctx(), answer)
	require.Zero(t, rank, "a repeat")
	d.must(d.demand("a", 0))
	rank, otherKey, _ = k.Urgency(ctx(), answer)
	require.Equal(t, responding, rank)
	require.NotEqual(t, key, otherKey, "the answer to a new demand is no copy")
}
