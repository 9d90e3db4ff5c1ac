package e2e

import (
	"bytes"
	"context"
	"crypto/sha3"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"cosmossdk.io/math"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/offchain/internal/sets"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/succinct"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	sectors = 4096
	// longWindow outlasts any restart of a daemon on a busy machine.
	longWindow = 400
)

func (n *network) openSet(window uint32) types.Deal {
	terms := types.DefaultTerms(types.DefaultParams())
	terms.Periods, terms.Rounds, terms.Interval, terms.Samples, terms.Window = 1000, 3, 5, 100, window
	offer, err := n.owner.NewOffer(n.Context(), terms, sectors)
	require.NoError(n, err)
	offer, err = market.Market{Chain: n.owner.Chain}.Pair(offer, n.server.Provider, []types.Provider{n.provider("auditor")})
	require.NoError(n, err)
	id, err := n.server.Open(n.Context(), offer)
	require.NoError(n, err)
	set, err := n.owner.AwaitOpen(n.Context(), id)
	require.NoError(n, err)
	return set
}

// member is a file with its owner's copy.
type member struct {
	*sets.Upload
	price  sets.Price
	chunks []por.Chunk
}

func (n *network) newMember(set types.Deal, chunks uint64, save sets.SaveNotes) member {
	m := member{Upload: sets.NewUpload(set, chunks, save), price: sets.UsualPrice(n.server.Provider, set, chunks)}
	for index := range chunks {
		m.chunks = append(m.chunks, por.Chunk{Index: index, Data: sha3.SumSHAKE128(fmt.Append(nil, m.ID(), index), sectors*succinct.Suite().SectorSize())})
	}
	return m
}

func (m member) content(_ context.Context, from uint64, emit func([]por.Chunk) error) error {
	for run := range slices.Chunk(m.chunks[from:], 32) {
		if err := emit(run); err != nil {
			return err
		}
	}
	return nil
}

func (m member) in(set types.Deal) sets.Ref { return sets.Ref{Deal: set.ID, File: m.ID()} }

func (n *network) sign(set types.Deal, m member) types.MemberReceipt {
	n.Helper()
	return n.signFile(set, m.price.For(m.File()))
}

func (n *network) signFile(set types.Deal, file channel.Candidate) types.MemberReceipt {
	n.Helper()
	verdicts, err := n.server.Sign(n.Context(), set, file)
	require.NoError(n, err)
	require.NoError(n, verdicts[0].Err)
	return verdicts[0].Receipt
}

// join runs between after each receipt, and asks for another if the periods have outrun it.
func (n *network) join(set types.Deal, m member, between func()) {
	n.Helper()
	n.joinFile(set, m.price.For(m.File()), between)
}

func (n *network) joinFile(set types.Deal, file channel.Candidate, between func()) {
	n.Helper()
	for {
		receipt := n.signFile(set, file)
		between()
		if err := n.owner.Add(n.Context(), receipt); !errors.Is(err, types.ErrReceiptExpired) {
			require.NoError(n, err)
			require.NoError(n, n.owner.Add(n.Context(), receipt), "repeated")
			return
		}
	}
}

func (n *network) add(set types.Deal, chunks uint64) member {
	m := n.newMember(set, chunks, nil)
	require.NoError(n, n.server.Send(n.Context(), set, m.Upload, m.price, m.content))
	n.join(set, m, func() {})
	return m
}

// demand tries again while the period's close is on its way, which takes no demand.
func (n *network) demand(set types.Deal, m member, chunks ...uint64) sets.Demand {
	return n.demandOf(m.in(set), chunks...)
}

func (n *network) demandOf(member sets.Ref, chunks ...uint64) (demand sets.Demand) {
	n.eventually("a period that takes the demand", func() bool {
		var err error
		if demand, err = n.owner.Demand(n.Context(), member, chunks); err != nil {
			n.Logf("%v", err)
		}
		return err == nil
	})
	return demand
}

func (n *network) requirePublished(demand sets.Demand, m member) {
	n.Helper()
	var got []uint64
	require.NoError(n, n.owner.Await(n.Context(), demand, func(chunk por.Chunk) error {
		require.True(n, bytes.Equal(m.chunks[chunk.Index].Data, chunk.Data))
		got = append(got, chunk.Index)
		return nil
	}))
	require.ElementsMatch(n, demand.Chunks, got)
}

func (n *network) passPeriods(set types.Deal, count uint32) {
	n.Helper()
	until := n.deal(set.ID).Period + count
	n.waitDeal(set.ID, fmt.Sprint("period ", until), func(d types.Deal) bool { return d.Period >= until })
}

func (n *network) packs(m member) []string { return n.packsOf(m.ID()) }

func (n *network) packsOf(file por.FileID) []string {
	packs, err := filepath.Glob(filepath.Join(n.Home("server"), "store", "v1", fmt.Sprintf("%x", file), "*.pack"))
	require.NoError(n, err)
	return packs
}

func (n *network) end(set types.Deal) {
	_, err := n.owner.Sender.Send(n.Context(), &types.MsgEndDeal{Owner: set.Owner, DealID: set.ID})
	require.NoError(n, err)
}

func (n *network) requireCompletes(set types.Deal) {
	n.Helper()
	require.Empty(n, n.waitDeal(set.ID, "its end", func(d types.Deal) bool { return d.Status == types.StatusCompleted }).Rulings)
}

func TestSetSurvivesKillsAtEachPointOfAJoinAndADemand(t *testing.T) {
	n := startNetwork(t)
	deposits := []math.Int{n.provider("server").Deposit, n.provider("auditor").Deposit}
	set := n.openSet(longWindow)
	dropped := n.add(set, 3)

	// The daemons die in mid-upload, after it, after the receipt, and when the file has joined.
	m := n.newMember(set, 200, nil)
	interrupted := false
	require.NoError(t, n.server.Send(t.Context(), set, m.Upload, m.price, func(ctx context.Context, from uint64, emit func([]por.Chunk) error) error {
		return m.content(ctx, from, func(run []por.Chunk) error {
			if run[0].Index == 128 && !interrupted {
				n.eventually("a stored pack", func() bool { return len(n.packs(m)) > 0 })
				n.crash("server", "auditor")
				interrupted = true
			}
			return emit(run)
		})
	}))
	require.True(t, interrupted)
	n.crash("server")
	n.join(set, m, func() { n.kill("auditor"); n.crash("server") })
	n.kill("server")
	n.start("server", "auditor")
	n.passPeriods(set, 2)
	require.NoError(t, n.owner.Drop(t.Context(), dropped.in(set)))
	require.NoError(t, n.owner.Drop(t.Context(), dropped.in(set)), "repeated")

	// They are dead when a whole quota is demanded, and die again once the first answer is in a block.
	n.passPeriods(set, 1)
	n.kill("server", "auditor")
	var chunks []uint64
	for i := range uint64(set.Terms.Set.MaxDemands) {
		chunks = append(chunks, 199-13*i)
	}
	demand := n.demand(set, m, chunks...)
	n.start("server", "auditor")
	n.waitDeal(set.ID, "an answer", func(d types.Deal) bool { return len(d.OpenDemands()) < len(chunks) })
	n.crash("server", "auditor")
	n.requirePublished(demand, m)

	n.end(set)
	n.requireCompletes(set)
	members, err := n.owner.Chain.Members(t.Context(), set.ID)
	require.NoError(t, err)
	require.Len(t, members, 2)
	require.Equal(t, m.File().Digest, members[1].File.Digest)
	for i, role := range []string{"server", "auditor"} {
		require.Equal(t, deposits[i].String(), n.provider(role).Free().String(), role)
	}
}

func TestMemberIsResumedRepairedAndMovedWithNoOtherContentUnderItsID(t *testing.T) {
	n := startNetwork(t)
	set, ctx := n.openSet(longWindow), t.Context()

	// An upload is cut off, and its source has changed by the time that it is resumed.
	var notes sets.Notes
	save := func(saved sets.Notes) error { notes = saved; return nil }
	m := n.newMember(set, 40, save)
	require.ErrorContains(t, n.server.Send(ctx, set, m.Upload, m.price, func(_ context.Context, _ uint64, emit func([]por.Chunk) error) error {
		return emit(m.chunks[:32])
	}), "ends after 32 of 40")
	var err error
	m.Upload, err = sets.ResumeUpload(set, notes, save)
	require.NoError(t, err)
	m.chunks[5].Data[0] ^= 1
	require.ErrorIs(t, n.server.Send(ctx, set, m.Upload, m.price, m.content), sets.ErrChanged)
	m.chunks[5].Data[0] ^= 1
	require.NoError(t, n.server.Send(ctx, set, m.Upload, m.price, m.content))
	n.join(set, m, func() {})

	// Chunk 0 of the member rots, and so does the set's own file. The next rounds sample both.
	ownPack := filepath.Join(n.Home("server"), "store", "v1", fmt.Sprintf("%x", set.File.ID), "00000000.pack")
	for _, pack := range []string{n.packs(m)[0], ownPack} {
		file, err := os.OpenFile(pack, os.O_WRONLY, 0)
		require.NoError(t, err)
		_, err = file.WriteAt([]byte("rotten bytes"), 0)
		require.NoError(t, errors.Join(err, file.Close()))
	}
	awaitDamage := func(file por.FileID) {
		n.eventually("a report of damage", func() bool {
			damage, err := n.server.Damage(ctx)
			require.NoError(t, err)
			return slices.ContainsFunc(damage, func(d channel.DamagedFile) bool {
				return d.File == file && slices.Equal(d.Spans, channel.Spans{{Count: 1}})
			})
		})
	}
	awaitDamage(por.FileID(set.File.ID))
	require.NoError(t, n.server.RepairOwnFile(ctx, set))
	awaitDamage(m.ID())
	stored, err := n.server.Stored(ctx, m.in(set))
	require.NoError(t, err)
	require.NoError(t, stored.Fetch(ctx, 0, 40, func(chunks []por.Chunk) error {
		for _, chunk := range chunks {
			require.Equal(t, chunk.Index == 0, chunk.Data == nil)
		}
		return nil
	}))
	require.ErrorIs(t, stored.Repair(ctx, []por.Chunk{{Data: m.chunks[1].Data}}), sets.ErrChanged)
	require.NoError(t, stored.Repair(ctx, m.chunks[:1]))

	// One set's bad receipt sinks the whole transaction, and the error names that set.
	next := n.openSet(longWindow)
	for {
		forged := n.sign(next, m)
		forged.Offer.Fee = forged.Offer.Fee.SubRaw(1)
		err := n.owner.Add(ctx, forged)
		failed, ok := errors.AsType[*sets.SetError](err)
		require.True(t, ok, err)
		require.Equal(t, next.ID, failed.Deal)
		if !errors.Is(err, types.ErrReceiptExpired) {
			require.ErrorIs(t, err, types.ErrBadSignature)
			break
		}
	}
	n.join(next, m, func() {})
	n.end(set)
	n.requireCompletes(set)
	n.passPeriods(next, 1)
	n.end(next)
	n.requireCompletes(next)
}

func TestServerThatCannotPublishADemandedChunkLosesItsBonds(t *testing.T) {
	n := startNetwork(t)
	deposit := n.provider("server").Deposit
	set := n.openSet(100)
	m := n.add(set, 2)
	n.passPeriods(set, 1)
	n.kill("server", "auditor")
	demand := n.demand(set, m, 1)
	require.ErrorIs(t, n.owner.Await(t.Context(), demand, func(por.Chunk) error { return errors.New("a dead server answered") }), sets.ErrWithheld)
	require.Equal(t, deposit.Sub(set.Terms.ServerBond).Sub(m.price.Bond).String(), n.provider("server").Deposit.String())
}
