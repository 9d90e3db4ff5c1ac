package transfer

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math/rand/v2"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"cosmossdk.io/math"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/sets"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const runBytes = runChunks * layout3.Payload

var (
	secret    = layout.GenerateSecret()
	readKey   = layout3.ReadKeyOf(secret)
	proofKeys = layout3.ProofKeysOf(secret)
)

// memoryServer keeps uploads in memory, and fails where a test tells it to.
type memoryServer struct {
	channel.Handler
	t *testing.T
	// before, if set, runs before a chunk is taken. Its error ends the call.
	before   func(ctx context.Context, index uint64) error
	received atomic.Int64

	mu    sync.Mutex
	files map[por.FileID][][]byte
	// seen has the hash of every record that ever came.
	seen map[string]merkle.Hash
}

func (*memoryServer) Standing(string) channel.Standing { return channel.Customer }

func (*memoryServer) Kept(string, por.FileID) time.Duration { return 0 }

func (s *memoryServer) records(id por.FileID) [][]byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.files[id]
}

// keep cuts every upload back to so many chunks.
func (s *memoryServer) keep(chunks int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for id, records := range s.files {
		s.files[id] = records[:min(chunks, len(records))]
	}
}

func (s *memoryServer) BeginMember(_ context.Context, _ string, _ uint64, c channel.Candidate) (channel.Progress, error) {
	var tree merkle.Tree
	for _, record := range s.records(por.FileID(c.File.ID)) {
		tree.Add(merkle.Leaf(record, nil))
	}
	root := tree.Root()
	return channel.Progress{Next: tree.Len(), Digest: root[:]}, nil
}

func (s *memoryServer) Upload(ctx context.Context, _ string, id por.FileID, source channel.Source) error {
	for {
		index, record, err := source()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil && s.before != nil {
			err = s.before(ctx, index)
		}
		if err != nil {
			return err
		}
		s.mu.Lock()
		place, leaf := fmt.Sprint(id, index), merkle.Leaf(record, nil)
		if earlier, found := s.seen[place]; found && earlier != leaf {
			s.t.Errorf("the server got two contents for chunk %d of one file, and can forge proofs", index)
		}
		if s.seen[place] = leaf; index == uint64(len(s.files[id])) {
			s.files[id] = append(s.files[id], slices.Clone(record))
		}
		s.mu.Unlock()
		s.received.Add(1)
	}
}

func (s *memoryServer) Fetch(_ context.Context, _ string, id por.FileID, from, to uint64, sink channel.Sink) (err error) {
	for records := s.records(id); from < to && err == nil; from++ {
		if records[from] == nil {
			err = sink.Lost(from, 1)
		} else {
			err = sink.Send(from, copy(sink.Buffer(), records[from]))
		}
	}
	return err
}

// failAt makes a server refuse a chunk.
func failAt(chunk uint64) func(context.Context, uint64) error {
	return func(_ context.Context, index uint64) error {
		if index == chunk {
			return channel.ErrNoSpace
		}
		return nil
	}
}

// rig is a volume and a server for each of its shares.
type rig struct {
	*testing.T
	data    []byte
	volume  Volume
	servers []*memoryServer
	targets []Target
	sender  Sender
	// opened and read count the passes over the volume, and their bytes.
	opened, read atomic.Int64
}

func newRig(t *testing.T, spread erasure.Spread, size int) *rig {
	r := &rig{T: t, data: make([]byte, size), sender: Sender{Key: readKey}}
	_, _ = rand.NewChaCha8([32]byte{}).Read(r.data)
	code, err := erasure.New(spread, int64(size))
	require.NoError(t, err)
	r.volume = Volume{Code: code, Open: func(context.Context) (io.ReadCloser, error) {
		r.opened.Add(1)
		return io.NopCloser(io.TeeReader(bytes.NewReader(r.data), r)), nil
	}}
	for share := range spread.N {
		r.servers = append(r.servers, &memoryServer{t: t, files: map[por.FileID][][]byte{}, seen: map[string]merkle.Hash{}})
		r.targets = append(r.targets, Target{
			Share: share, Set: types.Deal{File: types.File{Sectors: layout3.Sectors}},
			Price: sets.Price{Fee: math.ZeroInt(), Bond: math.ZeroInt(), MaxEntryFee: math.ZeroInt()},
		})
		r.connect(share, time.Minute)
	}
	return r
}

func (r *rig) Write(p []byte) (int, error) {
	r.read.Add(int64(len(p)))
	return len(p), nil
}

// connect serves a share's server on a new port. The client gives up on it after timeout.
func (r *rig) connect(share int, timeout time.Duration) {
	text, err := channel.GenerateIdentity()
	require.NoError(r, err)
	identity, err := channel.ParseIdentity(text)
	require.NoError(r, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(r, err)
	served := make(chan error, 1)
	go func() {
		served <- channel.Server{Identity: identity, Handler: r.servers[share], Limits: channel.DefaultLimits()}.Serve(r.Context(), listener)
	}()
	provider := types.Provider{Address: fmt.Sprint("server", share), Server: &types.ServerInfo{Endpoint: listener.Addr().String(), TLSPin: identity.Pin()}}
	l, err := link.Dial(provider, chain.NewAccount(secp256k1.GenPrivKey()).Identify, timeout)
	require.NoError(r, err)
	r.Cleanup(func() { require.NoError(r, errors.Join(l.Close(), <-served)) })
	r.targets[share].Server = sets.Server{Provider: provider, Link: l, Key: proofKeys.For(provider.Address)}
}

func (r *rig) send() Result {
	r.Helper()
	result, err := r.sender.Send(r.Context(), r.volume, r.targets, nil)
	require.NoError(r, err)
	return result
}

func (r *rig) member(share int, file types.File) Member {
	return Member{Server: r.targets[share].Server, Ref: sets.Ref{File: por.FileID(file.ID)}, Key: readKey, Size: r.volume.shareSize()}
}

// share returns the bytes that layout 2 stores for a share.
func (r *rig) share(number int) []byte {
	source, err := r.volume.Code.Share(bytes.NewReader(r.data), number)
	require.NoError(r, err)
	share := make([]byte, r.volume.shareSize())
	_, err = source.ReadAt(share, 0)
	require.NoError(r, err)
	return share
}

// requireStored checks the outcome of the given shares against what their servers hold.
func (r *rig) requireStored(result Result, shares ...int) {
	r.Helper()
	require.Equal(r, crc32.Checksum(r.data, castagnoli), result.CRC)
	for _, share := range shares {
		sent := result.Sent[share]
		require.NoError(r, sent.Err)
		held, _ := r.servers[share].BeginMember(r.Context(), "", 0, channel.Candidate{File: sent.File})
		require.Equal(r, channel.Progress{Next: sent.File.Chunks, Digest: sent.File.Digest}, held)
		got := make([]byte, r.volume.shareSize())
		require.NoError(r, r.member(share, sent.File).Read(r.Context(), got, 0))
		require.True(r, bytes.Equal(r.share(share), got), "share %d", share)
	}
}
