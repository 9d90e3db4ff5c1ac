package auditor

import (
	"context"
	"crypto/rand"
	"sync/atomic"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/app/apptest"
	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/succinct"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// A scriptedSet is a set on a scripted server. The server withholds the last round
// of a period until the test releases it, so the test decides when periods end.
type scriptedSet struct {
	*scriptedServer
	id       uint64
	released atomic.Uint32
}

// proposeSet makes a set with a long window on a new server.
func (w *world) proposeSet(periods uint32, changes ...func(*types.Offer)) *scriptedSet {
	set := &scriptedSet{}
	set.scriptedServer = w.newServerOf(succinct.Suite(), func(_ context.Context, _ *scriptedServer, honest types.SignedProof) (types.SignedProof, error) {
		if honest.Round.Number == testRounds && honest.Round.Period > set.released.Load() {
			return types.SignedProof{}, channel.ErrRefused
		}
		return honest, nil
	})
	set.listen()
	set.id = set.propose(longWindow, append([]func(*types.Offer){func(offer *types.Offer) {
		offer.Terms = offer.Terms.AsSet(math.NewInt(100))
		offer.Terms.Periods = periods
	}}, changes...)...)
	return set
}

// release lets the running period be closed, and waits until it is.
func (s *scriptedSet) release() types.Deal {
	s.t.Helper()
	period := s.released.Add(1)
	return s.waitDeal(s.id, "a close", func(deal types.Deal) bool { return deal.PeriodsSettled >= period || deal.Closed() })
}

func (s *scriptedServer) chunksOf(id []byte) []por.Chunk {
	chunks, _ := s.members.Load(por.FileID(id))
	return chunks.([]por.Chunk) //nolint:forcetypeassert // Only store writes the map.
}

// add makes files of one size members, and returns their ids.
func (s *scriptedSet) add(files int, chunks uint64) (ids [][]byte) {
	msg := &types.MsgAddFiles{Owner: s.owner.Address(), DealID: s.id}
	period, expiry := s.deal(s.id).Period, s.height()+longWindow
	for range files {
		var id por.FileID
		must(rand.Read(id[:]))
		var tree merkle.Tree
		for _, leaf := range merkle.Leaves(s.store(succinct.Suite(), id, chunks)) {
			tree.Add(leaf)
		}
		digest := tree.Root()
		msg.Receipts = append(msg.Receipts, must(types.SignMemberReceipt(s.key, apptest.ChainID, types.MemberOffer{
			DealID: s.id, File: types.File{ID: id[:], Chunks: chunks, Sectors: 1, Digest: digest[:], Manifest: []byte("manifest")},
			Fee: math.OneInt(), EntryFee: math.ZeroInt(), Bond: math.OneInt(), Period: period, Expiry: expiry,
		})))
		ids = append(ids, id[:])
	}
	must(s.owner.Send(s.t.Context(), msg))
	return ids
}

func (s *scriptedSet) drop(ids ...[]byte) {
	must(s.owner.Send(s.t.Context(), &types.MsgDropFiles{Owner: s.owner.Address(), DealID: s.id, FileIDs: ids}))
}

// demand asks for a file's first chunks.
func (s *scriptedSet) demand(id []byte, count uint64) {
	msg := &types.MsgDemand{Owner: s.owner.Address(), DealID: s.id, FileID: id}
	for chunk := range count {
		msg.Chunks = append(msg.Chunks, chunk)
	}
	must(s.owner.Send(s.t.Context(), msg))
}

func (s *scriptedSet) handOver(id []byte, index uint64) {
	chunks := s.chunksOf(id)
	msg := &types.MsgHandOver{Server: s.account.Address(), DealID: s.id, FileID: id, Chunk: index, Data: chunks[index].Data, Tag: chunks[index].Tag}
	for _, hash := range merkle.Path(merkle.Leaves(chunks), index) {
		msg.Path = append(msg.Path, hash[:])
	}
	must(s.sender(s.account).Send(s.t.Context(), msg))
}

func (s *scriptedServer) proveSet(ctx context.Context, deal types.Deal, round types.Round, earlierSeeds [][]byte) ([]byte, error) {
	sampled, err := s.chain.Sampled(ctx, deal.ID, round.Period)
	if err != nil {
		return nil, err
	}
	asked := must(deal.DeriveSetQuery(sampled, round, earlierSeeds))
	proving := must(succinct.ProveSet(s.prover(), asked))
	for n, part := range asked.Parts {
		for _, sample := range part.Samples {
			if err := proving.Add(n, s.chunksOf(part.File[:])[sample.Index]); err != nil {
				return nil, err
			}
		}
	}
	return proving.Finish(por.Private, deal.ProofContext(apptest.ChainID, round))
}
