package server

import (
	"context"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func (r *rig) query(signer account, deal types.Deal, number uint32, change ...func(*types.Round)) types.SignedQuery {
	round, _ := roundOf(deal, number)
	for _, change := range change {
		change(&round)
	}
	query, err := types.SignQuery(signer, chainID, round)
	require.NoError(r, err)
	return query
}

func wrongSeed(round *types.Round) { round.Seed[0] ^= 1 }

func TestRoundsAreProved(t *testing.T) {
	r := newRig(t)
	r.registerFeatures()
	for _, suite := range []types.Suite{types.SuiteBLS12381, types.SuiteBLS12381Succinct, types.SuiteTypeA} {
		for _, mode := range []types.Mode{types.ModePlain, types.ModePrivate} {
			f := newFile(t, suite.String()+mode.String(), suite, 10, 2)
			f.offer.Terms.Mode, f.offer.Terms.Samples = mode, 6
			deal := r.open(r.put(f))
			for _, number := range []uint32{1, deal.Terms.Rounds} {
				query := r.query(auditor, deal, number)
				answer, err := r.dial(auditor).Prove(t.Context(), query)
				require.NoError(t, err)
				require.Equal(t, query.Round, answer.Round)
				require.NoError(t, answer.VerifySignature(chainID, r.key.Public()))
				require.NoError(t, verify(deal, f.offer.PublicKey, number, answer.Proof))
			}
		}
	}
}

func TestStrangerCanDoNothing(t *testing.T) {
	r := newRig(t)
	f, theirs := r.file("hers"), r.file("theirs")
	deal := r.open(r.put(f))
	try := func(client *channel.Client) {
		_, fetchErr := r.fetch(client, f, 0)
		_, commitErr := client.Commit(t.Context(), f.id, digestOf(f.chunks), nil)
		_, renewErr := client.Renew(t.Context(), f.offer)
		_, proveErr := client.ProveRound(t.Context(), deal.ID, 1, 1)
		for _, err := range []error{fetchErr, commitErr, renewErr, proveErr, r.send(client.Upload, f, f.chunks), r.send(client.Repair, f, f.chunks)} {
			require.ErrorIs(t, err, channel.ErrDenied)
		}
	}
	client := r.dial(stranger)
	try(client)
	try(r.dial(auditor))

	theirs.offer.Auditor = stranger.address()
	r.put(theirs)
	try(client) // now a party, but to another deal
	_, err := client.Prove(t.Context(), r.query(auditor, deal, 1))
	require.ErrorIs(t, err, channel.ErrDenied, "an overheard query")
	r.requireHolds(f)
}

func TestOnlyASureWrongSeedEarnsAComplaint(t *testing.T) {
	r := newRig(t)
	deal := r.open(r.put(r.file("audited")))
	client := r.dial(auditor)
	refused := func(client *channel.Client, query types.SignedQuery, kind error) {
		t.Helper()
		_, err := client.Prove(t.Context(), query)
		require.ErrorIs(t, err, kind)
		require.False(t, r.Complaining(deal.ID))
	}

	refused(client, r.query(stranger, deal, 1, wrongSeed), channel.ErrDenied)
	tampered := r.query(auditor, deal, 1)
	wrongSeed(&tampered.Round)
	refused(client, tampered, channel.ErrDenied)
	refused(r.client, tampered, channel.ErrDenied)
	refused(r.client, types.SignedQuery{Round: tampered.Round}, channel.ErrRefused)
	refused(client, r.query(auditor, deal, 1, func(round *types.Round) { round.Seed = append(round.Seed, 0) }), channel.ErrRefused)
	// To the chain's queries, round 0 means the last and period 0 the latest.
	refused(client, r.query(auditor, deal, 1, func(round *types.Round) { round.Number = 0 }), channel.ErrRefused)
	refused(client, r.query(auditor, deal, 1, func(round *types.Round) { round.Period = 0 }), channel.ErrRefused)

	wrong := r.query(auditor, deal, 3, wrongSeed)
	r.node.set(func(n *node) { n.height-- })
	refused(client, wrong, channel.ErrUnavailable)
	r.node.set(func(n *node) { n.height, n.down = n.height+1, true })
	refused(client, wrong, channel.ErrUnavailable)
	r.node.set(func(n *node) { n.down = false })

	_, err := client.Prove(t.Context(), wrong)
	require.ErrorContains(t, err, "seed is not the chain's")
	r.background(func(ctx context.Context) { r.SendComplaints(ctx, r.node) })
	for _, outcome := range []error{chain.ErrUnavailable, nil} {
		tx := <-r.node.sent
		require.Equal(t, &types.MsgComplain{Server: operator.address(), Query: wrong}, tx.msg)
		tx.outcome <- outcome
	}

	r.node.changeDeal(deal.ID, func(d *types.Deal) { d.AuditorDismissed = true })
	refused(client, r.query(auditor, deal, 1), channel.ErrDenied)
}

func TestMissingChunkIsReportedAsLost(t *testing.T) {
	r := newRig(t)
	f := r.file("lost")
	deal := r.open(r.put(f))
	require.NoError(t, os.Remove(r.pack(f, 1)))
	_, err := r.client.ProveRound(t.Context(), deal.ID, 1, 1)
	require.ErrorIs(t, err, channel.ErrLost)
}
