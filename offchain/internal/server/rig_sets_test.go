package server

import (
	"bytes"
	"crypto/sha256"
	"crypto/sha3"
	"fmt"
	"slices"
	"testing"

	"cosmossdk.io/math"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// set is a running set, with its own file and key.
type set struct {
	types.Deal
	own file
}

func (n *node) registerSets() {
	n.set(func(n *node) {
		info := *n.provider.Server
		info.Features = types.FeaturesAt(types.Version3)
		n.provider.Server = &info
	})
}

// setOffer returns the own file of a set with a key of the given name, and periods of a day.
func setOffer(t testing.TB, name, key string, sectors int) file {
	keyed := newFile(t, key, types.SuiteBLS12381Succinct, 1, sectors)
	own := keyed.sibling(t, name, 1)
	terms := &own.offer.Terms
	terms.Periods, terms.Interval, terms.Window = 30, 28_800, 200
	*terms = terms.AsSet(math.NewInt(1e9)).Priced(own.offer.File, DefaultConfig().Price.Price(), types.NewPrice(10_000, 100, 0))
	return own
}

// sibling returns another file under the same key.
func (f file) sibling(t testing.TB, name string, chunks int) file {
	t.Helper()
	size, tagSize := len(f.chunks[0].Data), len(f.chunks[0].Tag)
	f.id, f.chunks = sha256.Sum256([]byte(name)), nil
	for index := range uint64(chunks) {
		f.chunks = append(f.chunks, por.Chunk{Index: index, Data: sha3.SumSHAKE256(fmt.Append(f.id[:], index), size), Tag: make([]byte, tagSize)})
	}
	require.NoError(t, f.key.Tag(f.id, f.chunks))
	f.offer.File.ID, f.offer.File.Chunks, f.offer.File.Digest = slices.Clone(f.id[:]), uint64(chunks), digestOf(f.chunks)
	return f
}

func (r *rig) openSet(name, key string) set {
	r.Helper()
	r.node.registerSets()
	own := setOffer(r.T, name, key, 2)
	return set{r.open(r.put(own)), own}
}

// member returns a file of 10 small chunks under the set's key.
func (r *rig) member(s set, name string) file { return s.own.sibling(r.T, name, 10) }

const memberFee, memberBond = 1000, 7

func candidate(f file) channel.Candidate {
	return channel.Candidate{File: f.offer.File, Fee: math.NewInt(memberFee), Bond: math.NewInt(memberBond), MaxEntryFee: math.ZeroInt()}
}

// beginMember starts an upload, and gives it tiny packs as begin does.
func (r *rig) beginMember(s set, f file) {
	r.Helper()
	_, err := r.client.BeginMember(r.Context(), s.ID, candidate(f))
	require.NoError(r, err)
	record, _ := r.Catalog.Get(f.id)
	record.PackRecords = testPack
	require.NoError(r, r.Catalog.Save(record))
}

func (r *rig) upload(s set, name string) file {
	r.Helper()
	f := r.member(s, name)
	r.beginMember(s, f)
	require.NoError(r, r.send(r.client.Upload, f, f.chunks))
	return f
}

// verdict asks for one receipt, and returns the refusal of the file or of the whole call.
func (r *rig) verdict(s set, c channel.Candidate) (types.MemberReceipt, error) {
	verdicts, err := r.client.SignMembers(r.Context(), s.ID, []channel.Candidate{c})
	if err != nil {
		return types.MemberReceipt{}, err
	}
	return verdicts[0].Receipt, verdicts[0].Err
}

func (r *rig) refusal(s set, c channel.Candidate) error {
	_, err := r.verdict(s, c)
	return err
}

func (r *rig) sign(s set, f file) types.MemberOffer {
	r.Helper()
	receipt, err := r.verdict(s, candidate(f))
	require.NoError(r, err)
	require.NoError(r, receipt.VerifySignature(chainID, r.key.Public()))
	return receipt.Offer
}

// add uploads a file and makes it a member.
func (r *rig) add(s set, name string) file {
	r.Helper()
	f := r.upload(s, name)
	require.NoError(r, r.node.join(r.sign(s, f)))
	return f
}

func (r *rig) verifySet(s set, period, number uint32, proof []byte) error {
	state, err := r.node.Deal(r.Context(), s.ID)
	require.NoError(r, err)
	sampled, err := r.node.Sampled(r.Context(), s.ID, period)
	require.NoError(r, err)
	round, earlier := roundOf(state.Deal, number)
	prepared, err := state.Deal.PrepareSet(sampled, round, earlier)
	require.NoError(r, err)
	return state.Deal.VerifyProof(chainID, state.PublicKey, round, prepared, proof)
}

// requireProvesNextPeriod starts a period, and checks a proof of its first and its last round.
func (r *rig) requireProvesNextPeriod(s set) {
	r.Helper()
	deal := r.node.nextPeriod(s.ID)
	for _, number := range []uint32{1, deal.Terms.Rounds} {
		answer, err := r.client.ProveRound(r.Context(), s.ID, deal.Period, number)
		require.NoError(r, err)
		require.NoError(r, r.verifySet(s, deal.Period, number, answer.Proof))
	}
}

func (r *rig) demand(s set, f file, chunks ...uint64) {
	r.node.changeSet(s.ID, func(deal *types.Deal) {
		for _, chunk := range chunks {
			deal.Set.Demands = append(deal.Set.Demands, types.Demand{FileID: f.id[:], Chunk: chunk, Height: r.node.height, Deadline: r.node.height + 200})
		}
	})
}

// handOver takes the next transaction, which must hand over a chunk of the file, and ends its demand.
func (r *rig) handOver(s set, f file) uint64 {
	r.Helper()
	tx := <-r.node.sent
	msg, ok := tx.msg.(*types.MsgHandOver)
	require.True(r, ok)
	require.NoError(r, msg.Verify(f.offer.File))
	require.Equal(r, []any{operator.address(), s.ID, f.id[:]}, []any{msg.Server, msg.DealID, msg.FileID})
	tx.outcome <- nil
	r.node.changeSet(s.ID, func(deal *types.Deal) {
		deal.Set.Demands = slices.DeleteFunc(deal.Set.Demands, func(d types.Demand) bool { return d.Chunk == msg.Chunk && bytes.Equal(d.FileID, msg.FileID) })
	})
	return msg.Chunk
}

// reported returns the damage that the server tells an account of.
func (r *rig) reported(client *channel.Client) map[por.FileID][]uint64 {
	r.Helper()
	files, err := client.Damage(r.Context())
	require.NoError(r, err)
	chunks := map[por.FileID][]uint64{}
	for _, f := range files {
		chunks[f.File] = slices.Collect(f.Spans.Chunks())
	}
	return chunks
}
