package transfer

import (
	"context"
	"hash/crc32"
	"io"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/por"
)

func TestOnePassSendsTheSharesOfTheCode(t *testing.T) {
	for _, size := range []int{1, 7, 3*layout3.Payload + 1, 3 * erasure.Cell, 3*erasure.Cell + 1, 3*runBytes + 3*layout3.Payload + 2} {
		r := newRig(t, erasure.Spread{K: 3, N: 5}, size)
		var sent [5]atomic.Int64
		result, err := r.sender.Send(t.Context(), r.volume, r.targets, func(share int, bytes int64) { sent[share].Store(bytes) })
		require.NoError(t, err)
		r.requireStored(result, 0, 1, 2, 3, 4)
		require.EqualValues(t, size, r.read.Load())
		require.Equal(t, r.volume.shareSize(), sent[4].Load())
	}
}

func TestTargetsThatFailOrStallDropOutAlone(t *testing.T) {
	r := newRig(t, erasure.Spread{K: 2, N: 4}, 2*3*runBytes)
	r.servers[1].before = failAt(3)
	r.servers[2].before = func(ctx context.Context, _ uint64) error {
		<-ctx.Done()
		return ctx.Err()
	}
	r.connect(2, 300*time.Millisecond)
	result := r.send()
	require.ErrorIs(t, result.Sent[1].Err, channel.ErrNoSpace)
	require.ErrorAs(t, result.Sent[2].Err, new(*link.StallError))
	r.requireStored(result, 0, 3)
	require.EqualValues(t, 1, r.opened.Load())
}

func TestSlowServerHoldsBackTheReading(t *testing.T) {
	r := newRig(t, erasure.Spread{K: 1, N: 2}, 7*runBytes)
	r.servers[1].before = func(_ context.Context, index uint64) error {
		if index == 0 {
			time.Sleep(500 * time.Millisecond)
		}
		// Two runs are in memory, and less than two more on the wire.
		if ahead := r.read.Load() - int64(index)*layout3.Payload; ahead > 4*runBytes {
			t.Errorf("the volume is read %d bytes ahead of the slowest server", ahead)
		}
		return nil
	}
	r.requireStored(r.send(), 0, 1)
}

func TestUploadThatMustGoBackGetsAnotherPass(t *testing.T) {
	r := newRig(t, erasure.Spread{K: 1, N: 2}, 3*runBytes)
	var once sync.Once
	r.servers[1].before = func(_ context.Context, index uint64) (err error) {
		if index == runChunks+9 {
			once.Do(func() {
				r.servers[1].keep(runChunks + 2)
				err = channel.ErrUnavailable
			})
		}
		return err
	}
	r.requireStored(r.send(), 0, 1)
	require.EqualValues(t, 2, r.opened.Load())
	require.EqualValues(t, 3*runChunks+7, r.servers[1].received.Load())
}

func TestVolumeThatChangesBetweenPassesIsRefused(t *testing.T) {
	r := newRig(t, erasure.Spread{K: 1, N: 1}, runBytes+1)
	r.servers[0].before = func(_ context.Context, index uint64) error {
		if index == runChunks && r.opened.Load() == 1 {
			r.data[0]++
			return channel.ErrUnavailable
		}
		return nil
	}
	_, err := r.sender.Send(t.Context(), r.volume, r.targets, nil)
	require.ErrorIs(t, err, ErrWrongVolume)
}

func TestNoShareIsFinishedFromWrongBytes(t *testing.T) {
	r := newRig(t, erasure.Spread{K: 1, N: 2}, runBytes+1)
	r.volume.CRC = new(crc32.Checksum(r.data, castagnoli))
	r.sender.Journal = Journal(t.TempDir())
	r.data[5]++
	_, err := r.sender.Send(t.Context(), r.volume, r.targets[1:], nil)
	require.ErrorIs(t, err, ErrWrongVolume)
	require.LessOrEqual(t, r.servers[1].received.Load(), int64(runChunks))

	r.data[5]--
	r.requireStored(r.send(), 0, 1)
	r.data = r.data[:runBytes]
	_, err = Sender{Key: readKey}.Send(t.Context(), r.volume, r.targets, nil)
	require.ErrorIs(t, err, io.ErrUnexpectedEOF)
}

func TestSendEndsWithItsContext(t *testing.T) {
	r := newRig(t, erasure.Spread{K: 1, N: 2}, 3*runBytes)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := r.sender.Send(ctx, r.volume, r.targets, func(int, int64) { cancel() })
	require.ErrorIs(t, err, context.Canceled)
}

func TestBadTargetsAreRefused(t *testing.T) {
	r := newRig(t, erasure.Spread{K: 1, N: 2}, 1)
	_, err := r.sender.Send(t.Context(), r.volume, []Target{r.targets[0], r.targets[0]}, nil)
	require.ErrorContains(t, err, "two targets")
	r.targets[0].Set.File.Sectors = 1
	_, err = r.sender.Send(t.Context(), r.volume, r.targets, nil)
	require.ErrorContains(t, err, "have 1 sectors")
	r.volume.Code.Size = layout3.MaxShareSize + 1
	_, err = r.sender.Send(t.Context(), r.volume, nil, nil)
	require.ErrorContains(t, err, "a share has 1 to")
}

func TestReadNamesTheDamagedChunksAndFillsTheRest(t *testing.T) {
	const p = layout3.Payload
	r := newRig(t, erasure.Spread{K: 1, N: 1}, 4*p)
	file := r.send().Sent[0].File
	member, records := r.member(0, file), r.servers[0].records(por.FileID(file.ID))
	require.NoError(t, member.Probe(t.Context()))
	records[0][9]++
	records[2] = nil

	got := make([]byte, 3*p)
	err := member.Read(t.Context(), got, 10)
	require.Equal(t, &DamageError{Chunks: []uint64{0, 2}}, err)
	require.Equal(t, r.data[p:2*p], got[p-10:2*p-10])
	require.Equal(t, r.data[3*p:3*p+10], got[3*p-10:])
	require.ErrorIs(t, member.Probe(t.Context()), channel.ErrLost)
	require.ErrorContains(t, member.Read(t.Context(), got, p+1), "not within a share")
}
