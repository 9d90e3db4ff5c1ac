package owner

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const shortTimeout = 300 * time.Millisecond

func TestGetAsksForEveryChunkInOrderWhateverIsDamaged(t *testing.T) {
	for damaged, want := range map[int]error{0: nil, 48: nil, 49: ErrBeyondRepair} {
		r, dir := newRig(t), t.TempDir()
		for _, record := range r.records[:damaged] {
			record[0]++
		}
		r.server.fetch = r.sendRest
		if want == nil {
			require.EqualValues(t, damaged, r.requireGets(dir).Damaged)
		} else {
			_, err := r.get(t.Context(), dir)
			require.ErrorIs(t, err, want)
			require.Empty(t, names(t, dir))
		}
		require.Equal(t, [][2]uint64{{0, uint64(len(r.records))}}, r.server.fetched())
	}
}

func TestGetWritesNothingThatAHostileServerSends(t *testing.T) {
	type fetch = func(context.Context, uint64, channel.Sink) error
	for name, c := range map[string]struct {
		serve func(*rig) fetch
		want  error
	}{
		"chunks in another order": {func(r *rig) fetch { slices.Reverse(r.records); return r.sendRest }, ErrBeyondRepair},
		"another file":            {func(r *rig) fetch { return newRig(r.T).sendRest }, ErrBeyondRepair},
		"a run past the end": {func(r *rig) fetch {
			r.records = append(r.records, r.records...)
			return r.sendRest
		}, channel.ErrProtocol},
		"a far offset": {func(r *rig) fetch {
			return func(_ context.Context, _ uint64, sink channel.Sink) error {
				return sink.Send(1<<50, copy(sink.Buffer(), r.records[0]))
			}
		}, channel.ErrProtocol},
		"endless empty runs": {func(*rig) fetch {
			return func(_ context.Context, _ uint64, sink channel.Sink) (err error) {
				for err == nil {
					err = sink.Lost(0, 0)
				}
				return err
			}
		}, channel.ErrProtocol},
		"another TLS key": {func(r *rig) fetch { r.provider.Server.TLSPin = make([]byte, 32); return r.sendRest }, channel.ErrWrongKey},
	} {
		t.Run(name, func(t *testing.T) {
			r, parent := newRig(t), t.TempDir()
			dir := filepath.Join(parent, "dir")
			require.NoError(t, os.Mkdir(dir, 0o700))
			r.server.fetch = c.serve(r)
			_, err := r.get(t.Context(), dir)
			require.ErrorIs(t, err, c.want)
			require.Empty(t, names(t, dir))
			require.Equal(t, []string{"dir"}, names(t, parent))
		})
	}
}

func TestGetGivesUpOnAServerThatNeverServes(t *testing.T) {
	for _, refusal := range []error{nil, channel.ErrUnavailable, channel.ErrBusy} {
		r := newRig(t)
		r.client.config.Timeout = shortTimeout
		r.server.fetch = func(ctx context.Context, _ uint64, _ channel.Sink) error {
			if refusal == nil {
				<-ctx.Done()
			}
			return refusal
		}
		_, err := r.get(t.Context(), t.TempDir())
		require.Regexp(t, "stalled|cannot answer|busy", err)
	}
}

func TestGetGoesOnFromWhereEachConnectionBroke(t *testing.T) {
	r := newRig(t)
	total := uint64(len(r.records))
	r.server.fetch = func(_ context.Context, from uint64, sink channel.Sink) error {
		if err := r.send(sink, from, min(from+100, total)); err != nil {
			return err
		}
		return channel.ErrUnavailable
	}
	r.requireGets(t.TempDir())
	require.Equal(t, [][2]uint64{{0, total}, {100, total}}, r.server.fetched())
}

// cutFirstFetch makes the server end the first fetch for good after 100 chunks.
func cutFirstFetch(r *rig) {
	r.server.fetch = func(ctx context.Context, from uint64, sink channel.Sink) error {
		if len(r.server.fetched()) > 1 {
			return r.sendRest(ctx, from, sink)
		}
		if err := r.send(sink, 0, 100); err != nil {
			return err
		}
		return channel.ErrDenied
	}
}

// interruptedGet leaves a partial file of 100 chunks in dir, and returns its path.
func interruptedGet(r *rig, dir string) string {
	cutFirstFetch(r)
	_, err := r.get(r.Context(), dir)
	require.ErrorContains(r, err, "again to resume")
	return filepath.Join(dir, names(r, dir)[0])
}

func TestGetStartsOverIfItsPartialFileWasSpoiled(t *testing.T) {
	r, dir := newRig(t), t.TempDir()
	path := interruptedGet(r, dir)
	kept, err := os.ReadFile(path)
	require.NoError(t, err)
	clear(kept[:len(r.content)])
	require.NoError(t, os.WriteFile(path, kept, 0o600))

	r.requireGets(dir)
	total := uint64(len(r.records))
	require.Equal(t, [][2]uint64{{0, total}, {100, total}, {0, total}}, r.server.fetched())
}

func TestStreamResumesAndLeavesNothingInTheHome(t *testing.T) {
	r := newRig(t)
	transfers := filepath.Join(r.client.config.Home, "transfers")
	cutFirstFetch(r)
	stream := func() ([]byte, error) {
		var out bytes.Buffer
		_, err := r.stored().stream(t.Context(), &out)
		return out.Bytes(), err
	}
	got, err := stream()
	require.ErrorContains(t, err, "again to resume")
	require.Empty(t, got)

	// While another stream has the partial file, this one works beside it.
	other, err := r.client.claimStream(r.sealed.file.ID)
	require.NoError(t, err)
	got, err = stream()
	require.NoError(t, errors.Join(err, other.Close()))
	require.Equal(t, r.content, got)
	require.Len(t, names(t, transfers), 1)

	got, err = stream()
	require.NoError(t, err)
	require.Equal(t, r.content, got)
	require.Empty(t, names(t, transfers))
	total := uint64(len(r.records))
	require.Equal(t, [][2]uint64{{0, total}, {0, total}, {100, total}}, r.server.fetched())
}

func TestGetFollowsNoLink(t *testing.T) {
	r, dir := newRig(t), t.TempDir()
	path, victim := interruptedGet(r, dir), filepath.Join(t.TempDir(), "victim")
	require.NoError(t, os.WriteFile(victim, []byte("precious"), 0o600))
	require.NoError(t, os.Remove(path))
	require.NoError(t, os.Symlink(victim, path))
	require.ErrorContains(t, checkOutput(path, true), "never replaced")

	r.requireGets(dir)
	kept, err := os.ReadFile(victim)
	require.NoError(t, err)
	require.Equal(t, "precious", string(kept))
}

// The rig has no chain, so a receipt that got through would crash the test.
func TestPutRefusesAReceiptForAnythingElse(t *testing.T) {
	for name, cheat := range map[string]func(*types.Offer, **secp256k1.PrivKey){
		"fee":      func(o *types.Offer, _ **secp256k1.PrivKey) { o.Terms.ServerFee = o.Terms.ServerFee.AddRaw(1) },
		"auditor":  func(o *types.Offer, _ **secp256k1.PrivKey) { o.Auditor = "accomplice" },
		"digest":   func(o *types.Offer, _ **secp256k1.PrivKey) { o.File.Digest = make([]byte, 32) },
		"manifest": func(o *types.Offer, _ **secp256k1.PrivKey) { o.File.Manifest = nil },
		"expiry":   func(o *types.Offer, _ **secp256k1.PrivKey) { o.Expiry = -1 },
		"key":      func(_ *types.Offer, key **secp256k1.PrivKey) { *key = secp256k1.GenPrivKey() },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.server.commit = func(offer types.Offer) (types.Receipt, error) {
				key := r.serverKey
				cheat(&offer, &key)
				return types.SignReceipt(key, "test", offer)
			}
			_, err := r.client.deliver(t.Context(), new(entry), r.sealed, r.provider)
			require.ErrorContains(t, err, "not for what was agreed")
		})
	}
}

func TestPutGivesUpOnAServerThatKeepsStartingOver(t *testing.T) {
	r := newRig(t)
	r.client.config.Timeout, r.server.forget = shortTimeout, true
	_, err := r.client.deliver(t.Context(), new(entry), r.sealed, r.provider)
	require.Regexp(t, "incomplete|stalled", err)
}
