package sets

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"net"
	"slices"
	"syscall"
	"testing"
	"time"

	"cosmossdk.io/math"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/succinct"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// hostile is a server that keeps every chunk that it is sent, fails each upload at
// its end, and says what a test tells it to.
type hostile struct {
	channel.Handler
	shape    channel.Shape
	held     channel.Progress
	received chan por.Chunk
}

func (hostile) Standing(string) channel.Standing { return channel.Customer }

func (h *hostile) BeginMember(context.Context, string, uint64, channel.Candidate) (channel.Progress, error) {
	return h.held, nil
}

func (h *hostile) Upload(_ context.Context, _ string, _ por.FileID, source channel.Source) error {
	for {
		first, records, err := source()
		if err != nil {
			return channel.ErrRefused
		}
		for _, chunk := range h.shape.Split(nil, first, slices.Clone(records)) {
			h.received <- chunk
		}
	}
}

func (h *hostile) Repair(ctx context.Context, caller string, id por.FileID, source channel.Source) error {
	return h.Upload(ctx, caller, id, source)
}

var testSet = types.Deal{ID: 1, File: types.File{Sectors: 1}}

var free = Price{math.ZeroInt(), math.ZeroInt(), math.ZeroInt()}

func newHostile(t *testing.T) (*hostile, Server) {
	h := &hostile{shape: shapeOf(testSet.File), held: channel.Progress{Digest: rootOf(nil)}, received: make(chan por.Chunk, 100)}
	text, err := channel.GenerateIdentity()
	require.NoError(t, err)
	identity, err := channel.ParseIdentity(text)
	require.NoError(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	served := make(chan error, 1)
	go func() {
		served <- channel.Server{Identity: identity, Handler: h, Limits: channel.DefaultLimits()}.Serve(t.Context(), listener)
	}()

	s := Server{Provider: types.Provider{Server: &types.ServerInfo{Endpoint: listener.Addr().String(), TLSPin: identity.Pin()}}}
	s.Key, err = succinct.Suite().DeriveKey([32]byte{1}, 1)
	require.NoError(t, err)
	s.Link, err = link.Dial(s.Provider, chain.NewAccount(secp256k1.GenPrivKey()).Identify, time.Minute)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, errors.Join(s.Link.Close(), <-served)) })
	return h, s
}

// chunksOf makes one chunk of each letter.
func chunksOf(letters string) (chunks []por.Chunk) {
	for i := range len(letters) {
		chunks = append(chunks, por.Chunk{Index: uint64(i), Data: bytes.Repeat([]byte{letters[i]}, shapeOf(testSet.File).ChunkSize)})
	}
	return chunks
}

func send(t *testing.T, s Server, u *Upload, letters string) error {
	return s.Send(t.Context(), testSet, u, free, func(_ context.Context, from uint64, emit func([]por.Chunk) error) error {
		return emit(chunksOf(letters)[from:])
	})
}

// letters drains what the server has received.
func (h *hostile) letters() (letters string) {
	for len(h.received) > 0 {
		letters += string((<-h.received).Data[:1])
	}
	return letters
}

func TestServerThatFailsAnUploadGetsNoOtherContentUnderItsID(t *testing.T) {
	h, s := newHostile(t)
	var notes Notes
	save := func(saved Notes) error { notes = saved; return nil }
	first := NewUpload(testSet, 3, save)
	require.ErrorIs(t, send(t, s, first, "abc"), channel.ErrRefused)
	require.Equal(t, "abc", h.letters())

	resumed, err := ResumeUpload(testSet, notes, save)
	require.NoError(t, err)
	for _, u := range []*Upload{first, resumed} {
		require.ErrorIs(t, send(t, s, u, "abX"), ErrChanged)
		require.Empty(t, h.letters())
		require.ErrorIs(t, send(t, s, u, "abc"), channel.ErrRefused)
		require.Equal(t, "abc", h.letters())
	}
	require.NotEqual(t, first.ID(), NewUpload(testSet, 3, save).ID())
}

func TestNoChunkIsSentBeforeItsNoteIsSaved(t *testing.T) {
	h, s := newHostile(t)
	u := NewUpload(testSet, 3, func(Notes) error { return syscall.ENOSPC })
	for range 2 {
		require.ErrorIs(t, send(t, s, u, "abc"), syscall.ENOSPC)
	}
	require.Empty(t, h.letters())
}

func TestNotesThatLackWhatTheServerHoldsAreNotResumed(t *testing.T) {
	h, s := newHostile(t)
	h.held.Next = 2
	require.ErrorIs(t, send(t, s, NewUpload(testSet, 3, nil), "abc"), ErrChanged)
	require.Empty(t, h.letters())
}

// The forged chunk stands for one that was rebuilt from another server's false share.
func TestForgedChunkIsNeverSentAsARepair(t *testing.T) {
	h, s := newHostile(t)
	u := NewUpload(testSet, 3, nil)
	require.ErrorIs(t, send(t, s, u, "abc"), channel.ErrRefused)
	require.Equal(t, "abc", h.letters())

	// The server would like the forged chunk, and so names hashes that fit it.
	_, fitting, err := tag(s.Key, u.File(), chunksOf("aXc"))
	require.NoError(t, err)
	_, err = s.verified(u.File(), fitting)
	require.ErrorIs(t, err, channel.ErrProtocol)

	stored, err := s.verified(u.File(), u.notes.Leaves)
	require.NoError(t, err)
	require.ErrorIs(t, stored.Repair(t.Context(), chunksOf("aXc")), ErrChanged)
	require.ErrorIs(t, stored.Repair(t.Context(), chunksOf("abcd")), types.ErrChunkOutOfRange)
	require.Empty(t, h.letters())
	require.ErrorIs(t, stored.Repair(t.Context(), chunksOf("abc")[1:2]), channel.ErrRefused)
	require.Equal(t, "b", h.letters())
}

func TestReceiptIsAcceptedOnlyForWhatWasOffered(t *testing.T) {
	key, set := secp256k1.GenPrivKey(), testSet
	set.ServerKey = key.PubKey().Bytes()
	file := types.File{ID: make([]byte, 32), Digest: make([]byte, 32), Chunks: 1, Sectors: 1}
	c := Price{Fee: math.NewInt(10), Bond: math.NewInt(70), MaxEntryFee: math.NewInt(5)}.For(file)
	check := func(change func(*types.MemberOffer)) error {
		offer := types.MemberOffer{DealID: set.ID, File: file, Fee: c.Fee, Bond: c.Bond, EntryFee: c.MaxEntryFee, Period: 2, Expiry: 100}
		change(&offer)
		signed, err := types.SignMemberReceipt(key, "chain", offer)
		require.NoError(t, err)
		_, err = accept("chain", set, c, signed)
		return err
	}
	require.NoError(t, check(func(*types.MemberOffer) {}))
	for name, change := range map[string]func(*types.MemberOffer){
		"a higher fee":       func(o *types.MemberOffer) { o.Fee = o.Fee.AddRaw(1) },
		"a lower bond":       func(o *types.MemberOffer) { o.Bond = o.Bond.SubRaw(1) },
		"a higher entry fee": func(o *types.MemberOffer) { o.EntryFee = o.EntryFee.AddRaw(1) },
		"no entry fee":       func(o *types.MemberOffer) { o.EntryFee = math.Int{} },
		"another digest":     func(o *types.MemberOffer) { o.File.Digest = rootOf(nil) },
		"another set":        func(o *types.MemberOffer) { o.DealID++ },
	} {
		require.ErrorIs(t, check(change), market.ErrBadReceipt, name)
	}
}

// Sets that exist are repaired from this, so it must never change.
func TestOwnFileFollowsFromItsID(t *testing.T) {
	content := ownContent(types.File{ID: make([]byte, 32), Sectors: 1})
	require.Equal(t, "720f1135b4aa99fc125b0e2a21814580ba660f25bbc01c4443916163ea2ba9", hex.EncodeToString(content[0].Data))
}
