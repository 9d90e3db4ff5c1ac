package server

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/answer"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestEveryDemandIsAnsweredEvenWithoutTheHashes(t *testing.T) {
	r := newRig(t)
	s := r.openSet("set", "key")
	f := r.add(s, "member")
	r.demand(s, s.own, 0)
	r.restart()
	r.answering()
	r.handOver(s, s.own)

	all := []uint64{0, 1, 2, 3, 4, 5, 6, 7, 8, 9}
	for _, hashes := range []string{"", filepath.Join(r.home, "catalog", fmt.Sprintf("%x.leaves", f.id)), r.beside(f, "00000000.leaves")} {
		if hashes != "" {
			r.flip(hashes, 40)
		}
		r.demand(s, f, all...)
		var answered []uint64
		for range all {
			answered = append(answered, r.handOver(s, f))
		}
		require.ElementsMatch(t, all, answered)
	}
}

func TestResponseDoesNotWaitBehindAFloodOfDemands(t *testing.T) {
	r := newRig(t)
	s := r.openSet("set", "key")
	for i := range answer.HandOversUnderWay/10 + 2 {
		r.demand(s, r.add(s, fmt.Sprint("member ", i)), 0, 1, 2, 3, 4, 5, 6, 7, 8, 9)
	}
	r.answering()
	for range answer.HandOversUnderWay { // None of them lands.
		require.IsType(t, &types.MsgHandOver{}, (<-r.node.sent).msg)
	}
	r.challenge(s.Deal, 1, 1e9)
	require.IsType(t, &types.MsgRespond{}, (<-r.node.sent).msg)
}

func TestOwnerHearsOfDamageAndRepairsItInTime(t *testing.T) {
	for name, find := range map[string]func(*rig, set, file) (answered func()){
		"scrub": func(r *rig, s set, f file) func() {
			require.NoError(r, r.keeper.Scrub(r.Context(), f.id))
			return func() { r.requireProvesNextPeriod(s) }
		},
		"challenge": func(r *rig, s set, _ file) func() {
			r.challenge(s.Deal, 3, 1e9)
			r.answering()
			return func() {
				response, ok := (<-r.node.sent).msg.(*types.MsgRespond)
				require.True(r, ok)
				require.NoError(r, r.verifySet(s, 2, 3, response.Proof))
			}
		},
		"demand": func(r *rig, s set, f file) func() {
			r.demand(s, f, 4)
			r.answering()
			return func() { r.handOver(s, f) }
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			s := r.openSet("set", "key")
			r.add(s, "sound")
			f := r.add(s, "rotten")
			r.node.nextPeriod(s.ID)
			r.flip(r.pack(f, 1), 0)
			answered := find(r, s, f)
			r.eventually(func() bool { return len(r.reported(r.client)) > 0 })
			require.Equal(t, map[por.FileID][]uint64{f.id: {4}}, r.reported(r.client))
			require.Empty(t, r.reported(r.dial(stranger)))

			require.NoError(t, r.send(r.client.Repair, f, f.chunks[4:5]))
			require.Empty(t, r.reported(r.client))
			answered()
		})
	}
}

func TestQueryThatMeetsALostPackReportsIt(t *testing.T) {
	r := newRig(t)
	s := r.openSet("set", "key")
	f := r.add(s, "member")
	r.node.nextPeriod(s.ID)
	require.NoError(t, os.Remove(r.pack(f, 1)))
	_, err := r.client.ProveRound(t.Context(), s.ID, 2, 1)
	require.ErrorIs(t, err, channel.ErrLost)
	r.restart()
	require.Equal(t, map[por.FileID][]uint64{f.id: {4, 5, 6, 7}}, r.reported(r.client))
}
