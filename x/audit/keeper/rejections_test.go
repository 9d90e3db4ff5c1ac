package keeper_test

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// rejection is one change to a valid message, and the error that it earns.
type rejection[M sdk.Msg] struct {
	want error
	edit func(deal, M)
}

// requireRejections sends every changed message in one block, and then the
// valid one, which shows that the change alone was refused.
func requireRejections[M sdk.Msg](d deal, valid func() M, table map[string]rejection[M]) {
	d.t.Helper()
	var (
		names []string
		txs   [][]byte
	)
	for name, r := range table {
		msg := valid()
		r.edit(d, msg)
		names, txs = append(names, name), append(txs, d.sign(plain, msg))
	}
	before := d.export()
	for i, r := range d.block(txs...) {
		require.ErrorIs(d.t, r.err(), table[names[i]].want, names[i])
	}
	after := d.export()
	before.Beacons, after.Beacons = nil, nil
	requireSame(d.t, &before, &after)
	d.must(valid())
}

// secondPeriod returns a deal with a period behind it and one ahead, at a round.
func secondPeriod(t *testing.T, round uint32, edits ...func(*types.Offer)) deal {
	t.Helper()
	d := newChain(t).start(append(edits, func(o *types.Offer) { o.Terms.Periods = 3 })...)
	d.settle()
	d.due(round)
	return d
}

func garbage(like []byte) []byte { return bytes.Repeat([]byte{0xff}, len(like)) }

func TestOpenIsRejected(t *testing.T) {
	t.Parallel()
	type msg = *types.MsgOpenChannel
	d := newChain(t).propose()
	requireRejections(d, d.open, map[string]rejection[msg]{
		"by the owner":  {types.ErrWrongSender, func(_ deal, m msg) { m.Auditor = owner.address }},
		"by the server": {types.ErrWrongSender, func(_ deal, m msg) { m.Auditor = server.address }},
		"no such deal":  {types.ErrDealNotFound, func(_ deal, m msg) { m.DealID = 2 }},
		"deal 0":        {types.ErrDealNotFound, func(_ deal, m msg) { m.DealID = 0 }},
	})
	d.refuse(types.ErrWrongStatus, d.open())
}

func TestCloseIsRejected(t *testing.T) {
	type msg = *types.MsgCloseChannel
	cases(t, schemes(), func(t *testing.T, scheme func(*types.Offer)) {
		d := secondPeriod(t, 1, scheme)
		d.at(d.state().LastRoundHeight() - 1)
		valid := d.close()
		d.refuse(types.ErrNotDue, valid)
		requireRejections(d, func() msg { return d.closeWith(valid.Proof) }, map[string]rejection[msg]{
			"by the owner":    {types.ErrWrongSender, func(_ deal, m msg) { m.Auditor = owner.address }},
			"by the server":   {types.ErrWrongSender, func(_ deal, m msg) { m.Auditor = server.address }},
			"no such deal":    {types.ErrDealNotFound, func(_ deal, m msg) { m.DealID = 2 }},
			"past period":     {types.ErrWrongPeriod, func(_ deal, m msg) { m.Period-- }},
			"coming period":   {types.ErrWrongPeriod, func(_ deal, m msg) { m.Period++ }},
			"no proof":        {types.ErrMalformedProof, func(_ deal, m msg) { m.Proof = nil }},
			"a byte short":    {types.ErrMalformedProof, func(_ deal, m msg) { m.Proof = m.Proof[1:] }},
			"a byte too many": {types.ErrMalformedProof, func(_ deal, m msg) { m.Proof = append(bytes.Clone(m.Proof), 0) }},
			"undecodable":     {types.ErrMalformedProof, func(_ deal, m msg) { m.Proof = garbage(m.Proof) }},
		})
		d.refuse(types.ErrWrongPeriod, valid)
	})
}

func TestChallengeIsRejected(t *testing.T) {
	t.Parallel()
	type msg = *types.MsgChallenge
	d := secondPeriod(t, 2)
	requireRejections(d, func() msg { return d.challenge(owner, 2) }, map[string]rejection[msg]{
		"by the server":     {types.ErrWrongSender, func(_ deal, m msg) { m.Challenger = server.address }},
		"by a stranger":     {types.ErrWrongSender, func(_ deal, m msg) { m.Challenger = stranger.address }},
		"no such deal":      {types.ErrDealNotFound, func(_ deal, m msg) { m.DealID = 2 }},
		"past period":       {types.ErrWrongPeriod, func(_ deal, m msg) { m.Period-- }},
		"coming period":     {types.ErrWrongPeriod, func(_ deal, m msg) { m.Period++ }},
		"round 0":           {types.ErrWrongRound, func(_ deal, m msg) { m.Round = 0 }},
		"beyond the last":   {types.ErrWrongRound, func(_ deal, m msg) { m.Round = rounds + 1 }},
		"round not yet due": {types.ErrNotDue, func(_ deal, m msg) { m.Round = 3 }},
	})
	d.refuse(types.ErrAlreadyChallenged, d.challenge(auditor, 2))
	d.must(d.respond(2))
	d.refuse(types.ErrAlreadyChallenged, d.challenge(owner, 2))
}

func TestEvidenceIsRejected(t *testing.T) {
	t.Parallel()
	type msg = *types.MsgChallenge
	d := secondPeriod(t, 2)
	resign := func(key account, chain string, edit func(*types.Round)) func(deal, msg) {
		return func(_ deal, m msg) {
			edit(&m.Evidence.Round)
			*m.Evidence = sure(types.SignProof(key.channel, chain, m.Evidence.Round, m.Evidence.Proof))
		}
	}
	same := func(*types.Round) {}
	requireRejections(d, func() msg { return d.object(2, d.badProof(2)) }, map[string]rejection[msg]{
		"by the owner":          {types.ErrWrongSender, func(_ deal, m msg) { m.Challenger = owner.address }},
		"unsigned":              {types.ErrBadSignature, func(_ deal, m msg) { m.Evidence.Signature = nil }},
		"another proof":         {types.ErrBadSignature, func(d deal, m msg) { m.Evidence.Proof = d.proof(2) }},
		"another seed":          {types.ErrBadSignature, func(d deal, m msg) { m.Evidence.Round = d.wrongSeed(2) }},
		"signed by the auditor": {types.ErrBadSignature, resign(auditor, chainID, same)},
		"of another chain":      {types.ErrBadSignature, resign(server, "another", same)},
		"of another deal":       {types.ErrWrongRound, resign(server, chainID, func(r *types.Round) { r.DealID++ })},
		"of another period":     {types.ErrWrongRound, resign(server, chainID, func(r *types.Round) { r.Period-- })},
		"of another round":      {types.ErrWrongRound, resign(server, chainID, func(r *types.Round) { r.Number-- })},
	})
}

func TestResponseIsRejected(t *testing.T) {
	t.Parallel()
	type msg = *types.MsgRespond
	d := secondPeriod(t, 2)
	d.must(d.challenge(owner, 2))
	requireRejections(d, func() msg { return d.respond(2) }, map[string]rejection[msg]{
		"by the auditor":     {types.ErrWrongSender, func(_ deal, m msg) { m.Server = auditor.address }},
		"no such deal":       {types.ErrDealNotFound, func(_ deal, m msg) { m.DealID = 2 }},
		"past period":        {types.ErrWrongPeriod, func(_ deal, m msg) { m.Period-- }},
		"round 0":            {types.ErrWrongRound, func(_ deal, m msg) { m.Round = 0 }},
		"round not yet due":  {types.ErrNotDue, func(_ deal, m msg) { m.Round = rounds }},
		"unchallenged round": {types.ErrNoChallenge, func(_ deal, m msg) { m.Round = 1 }},
		"no proof":           {types.ErrMalformedProof, func(_ deal, m msg) { m.Proof = nil }},
		"undecodable":        {types.ErrMalformedProof, func(_ deal, m msg) { m.Proof = garbage(m.Proof) }},
	})
	d.refuse(types.ErrNoChallenge, d.respondWith(2, d.badProof(2)))
}

func TestComplaintIsRejected(t *testing.T) {
	t.Parallel()
	type msg = *types.MsgComplain
	d := secondPeriod(t, 2)
	resign := func(key account, chain string, edit func(*types.Round)) func(deal, msg) {
		return func(_ deal, m msg) {
			edit(&m.Query.Round)
			m.Query = sure(types.SignQuery(key.channel, chain, m.Query.Round))
		}
	}
	same := func(*types.Round) {}
	requireRejections(d, func() msg { return d.complain(d.wrongSeed(2)) }, map[string]rejection[msg]{
		"by the owner":      {types.ErrWrongSender, func(_ deal, m msg) { m.Server = owner.address }},
		"no query":          {types.ErrDealNotFound, func(_ deal, m msg) { m.Query = types.SignedQuery{} }},
		"unsigned":          {types.ErrBadSignature, func(_ deal, m msg) { m.Query.Signature = nil }},
		"of another chain":  {types.ErrBadSignature, resign(auditor, "another", same)},
		"past period":       {types.ErrWrongPeriod, resign(auditor, chainID, func(r *types.Round) { r.Period-- })},
		"round 0":           {types.ErrWrongRound, resign(auditor, chainID, func(r *types.Round) { r.Number = 0 })},
		"round not yet due": {types.ErrNotDue, resign(auditor, chainID, func(r *types.Round) { r.Number++ })},
	})
}

func TestOnlyAnActiveDealMoves(t *testing.T) {
	cases(t, map[string]func(deal){
		"proposed": func(deal) {},
		"expired":  func(d deal) { d.through(d.state().Expiry) },
		"completed": func(d deal) {
			d.must(d.open())
			d.settle()
			d.settle()
		},
		"failed": func(d deal) {
			d.must(d.open())
			d.due(1)
			d.must(d.challenge(owner, 1))
			d.through(d.height + window)
		},
	}, func(t *testing.T, reach func(deal)) {
		d := newChain(t).propose()
		reach(d)
		for _, msg := range []sdk.Msg{d.close(), d.challenge(owner, 2), d.object(2, d.proof(2)), d.respond(1), d.complain(d.wrongSeed(1))} {
			d.refuse(types.ErrWrongStatus, msg)
		}
	})
}
