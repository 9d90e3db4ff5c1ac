package network

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// publish adds an ended deal with a label.
func (b *book) publish(t *testing.T, n *Network, label []byte) uint64 {
	file := layout.NewFileID()
	sealed, err := n.config.Secret.SealLinearManifest(file, layout.Manifest{Name: string(label)})
	require.NoError(t, err)
	b.deals = append(b.deals, types.Deal{ID: uint64(len(b.deals) + 1), Status: types.StatusCompleted, File: types.File{ID: file[:], Manifest: sealed}})
	return uint64(len(b.deals))
}

func sealedFile(t *testing.T, n *Network, label []byte) types.File {
	file := layout.NewFileID()
	sealed, err := n.readKey.SealManifest(file, label)
	require.NoError(t, err)
	return types.File{ID: file[:], Chunks: 1, Manifest: sealed}
}

// open adds a set with a checkpoint.
func (b *book) open(t *testing.T, n *Network, checkpoint manifest.Checkpoint) {
	file := sealedFile(t, n, checkpoint.Label())
	b.deals = append(b.deals, types.Deal{
		ID: uint64(len(b.deals) + 1), Status: types.StatusActive, File: file, Set: types.NewSetState(file),
		Terms: types.Terms{Set: &types.SetTerms{MaxMembers: types.MaxMembers}},
	})
}

func idsOf(deals []placement.Deal) (ids []uint64) {
	for _, deal := range deals {
		ids = append(ids, deal.ID)
	}
	return ids
}

func TestACheckpointSkipsOlderDealsButNoneThatRacedWithIt(t *testing.T) {
	n, b := openOffline(t, layout.GenerateSecret(), t.TempDir(), "test"), &book{}
	aPolicy := []byte{byte(manifest.KindSetPolicy)}
	policy := b.publish(t, n, aPolicy)
	b.publish(t, n, []byte{byte(manifest.KindShare)})
	known, err := n.updateListing(t.Context(), b, listing{}, 1)
	require.NoError(t, err)

	for renewal := range 100 {
		checkpoint := manifest.Checkpoint{Policy: policy, Through: uint64(len(b.deals))}
		want := []uint64{policy}
		if renewal%10 == 5 {
			policy = b.publish(t, n, aPolicy) // Those who open the sets have not seen it.
			want = append(want, policy)
		}
		for range 6 {
			b.open(t, n, checkpoint)
		}
		b.read = 0
		fresh, err := n.updateListing(t.Context(), b, listing{}, 2)
		require.NoError(t, err)
		require.Equal(t, want, idsOf(fresh.deals))
		require.Len(t, fresh.sets, 6)
		require.LessOrEqual(t, b.read, firstPageSize+1)
		if renewal%7 == 0 {
			known, err = n.updateListing(t.Context(), b, known, 2)
			require.NoError(t, err)
			require.Equal(t, fresh, known)
		}
	}
}

// oneSet is a chain with one set, which counts the members that it hands out.
type oneSet struct {
	book
	members []types.Member
}

func (s *oneSet) SetsOf(context.Context, int64, string) ([]types.Deal, error) {
	deal, state := s.deals[0], *s.deals[0].Set
	state.Joined, state.Current.Members = uint64(len(s.members)+1), uint32(len(s.members)+1)
	for _, m := range s.members {
		if m.Dropped() {
			state.Dropped.Members++
		}
	}
	deal.Set = &state
	return []types.Deal{deal}, nil
}

func (s *oneSet) StayingMembers(_ context.Context, _ int64, _, from uint64) ([]types.Member, error) {
	staying := slices.DeleteFunc(slices.Clone(s.members[from-1:]), types.Member.Dropped)
	s.read += len(staying)
	return staying, nil
}

func TestMembersAreReadAgainOnlyAfterADrop(t *testing.T) {
	n, s := openOffline(t, layout.GenerateSecret(), t.TempDir(), "test"), &oneSet{}
	s.open(t, n, manifest.Checkpoint{})
	var known []roster
	random := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		added, drops := random.IntN(3), len(s.members) > 0 && random.IntN(3) == 0
		for range added {
			s.members = append(s.members, types.Member{File: sealedFile(t, n, []byte("label"))})
		}
		if drops {
			s.members[random.IntN(len(s.members))].LastPeriod = 1
		}
		s.read = 0
		var err error
		known, err = n.updateRosters(t.Context(), s, known, nil, 1)
		require.NoError(t, err)
		require.True(t, drops || s.read == added)
		fresh, err := n.updateRosters(t.Context(), s, nil, nil, 1)
		require.NoError(t, err)
		require.ElementsMatch(t, fresh[0].members, known[0].members)
	}
}
