package placementtest

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Duration is the length of the deals of a Vault.
const Duration = 100 * 24 * time.Hour

// Vault is a world with one vault, and ways to check it.
type Vault struct {
	*World
	// Client belongs to Process, which is the latest one.
	Client  *shares.Client
	Process *Process
	Config  placement.Config
	// Format is the one that SetPolicy gives the vault.
	Format manifest.Format

	t      testing.TB
	secret layout.Secret
	random *rand.ChaCha8
	// contents has the bytes of each volume that Seal made.
	contents map[placement.VolumeID][]byte
}

// NewVault sets a policy of 4 of 6 over all of some servers.
func NewVault(t testing.TB, servers int) *Vault {
	t.Helper()
	v := &Vault{
		World: New(servers), Config: placement.Config{Dir: t.TempDir()},
		t: t, secret: layout.GenerateSecret(), random: rand.NewChaCha8([32]byte{}), contents: map[placement.VolumeID][]byte{},
	}
	v.Restart()
	v.SetPolicy(v.Servers)
	return v
}

// Restart starts another process with the present Config.
func (v *Vault) Restart() {
	v.Process = v.Connect(v.secret)
	v.Client = shares.New(v.Process, v.Config)
}

// Twin returns the same vault as another process sees it, in a home of its own.
func (v *Vault) Twin() *Vault {
	twin := *v
	twin.Config.Dir = v.t.TempDir()
	twin.Restart()
	return &twin
}

// SetPolicy changes the vault's servers.
func (v *Vault) SetPolicy(servers []string) {
	v.t.Helper()
	client := shares.New(v.Process, placement.Config{Dir: v.Config.Dir, Serial: true})
	policy, _, err := client.CompletePolicy(v.t.Context(), placement.Policy{Format: cmp.Or(v.Format, placement.Format1), Spread: placement.Spread{K: 4, N: 6}, Servers: servers, Duration: Duration, Every: time.Minute})
	require.NoError(v.t, err)
	require.NoError(v.t, client.SetPolicy(v.t.Context(), policy))
}

// Upgrade gives the vault format 2.
func (v *Vault) Upgrade() {
	v.t.Helper()
	state, err := v.Client.State(v.t.Context())
	require.NoError(v.t, err)
	v.Format = placement.Format2
	v.SetPolicy(state.Policy.Servers)
}

// ReleasedVolumeID draws an id that is not strict, as older programs did. Its volume is live from k shares on.
func ReleasedVolumeID() placement.VolumeID {
	id := manifest.NewVolumeID()
	id[len(id)-1] ^= 0xff
	return id
}

// Seal makes up a volume.
func (v *Vault) Seal(size int, replaces ...placement.VolumeID) placement.Sealed {
	return v.SealAs(manifest.NewVolumeID(), size, replaces...)
}

// SealAs makes up a volume with the given id.
func (v *Vault) SealAs(id placement.VolumeID, size int, replaces ...placement.VolumeID) placement.Sealed {
	sealed, content := placement.Sealed{ID: id, Size: int64(size), Replaces: replaces}, make([]byte, size)
	_, _ = v.random.Read(content) // It never fails.
	sealed.Content, v.contents[sealed.ID] = bytes.NewReader(content), content
	return sealed
}

// Put seals and places a volume.
func (v *Vault) Put(size int, replaces ...placement.VolumeID) placement.VolumeID {
	v.t.Helper()
	sealed := v.Seal(size, replaces...)
	require.NoError(v.t, v.Client.Place(v.t.Context(), sealed, nil))
	return sealed.ID
}

// PlacePartly places a new volume in a process that crashes once so many shares, fewer than all, have an open deal.
func (v *Vault) PlacePartly(sealed placement.Sealed, opened int) {
	v.t.Helper()
	process := v.Connect(v.secret)
	process.Intercept(func(call Call) error {
		if opened == 0 {
			return ErrCrash
		}
		if call.Method == "Await" && call.After {
			opened--
		}
		return nil
	})
	client := shares.New(process, placement.Config{Dir: v.t.TempDir(), Serial: true})
	require.ErrorIs(v.t, client.Place(v.t.Context(), sealed, nil), ErrCrash)
}

// Placement reads a volume's deals.
func (v *Vault) Placement(id placement.VolumeID) *placement.Placement {
	v.t.Helper()
	state, err := v.Client.State(v.t.Context())
	require.NoError(v.t, err)
	return state.Placement(id)
}

// Holder is the server of a share's newest deal.
func (v *Vault) Holder(id placement.VolumeID, share int) string {
	return v.Placement(id).Shares[share][0].Server
}

// RequireReads reads a whole volume.
func (v *Vault) RequireReads(id placement.VolumeID) {
	v.t.Helper()
	v.RequireRange(id, 0, len(v.contents[id]))
}

// RequireRange reads a part of a volume.
func (v *Vault) RequireRange(id placement.VolumeID, offset, length int) {
	v.t.Helper()
	var got bytes.Buffer
	require.NoError(v.t, v.Client.Read(v.t.Context(), v.Placement(id).Volume, int64(offset), int64(length), &got))
	require.True(v.t, bytes.Equal(v.contents[id][offset:][:length], got.Bytes()), "the bytes of volume %s", id)
}

// RequireSettled checks that each share of a volume has just one deal that is meant
// to last, ACTIVE and on a server of its own, and that the volume reads.
func (v *Vault) RequireSettled(id placement.VolumeID) {
	v.t.Helper()
	servers := map[string]bool{}
	for share, deals := range v.Placement(id).Shares {
		lasting := slices.DeleteFunc(slices.Clone(deals), func(d placement.Deal) bool { return !d.Endable && !d.Member })
		require.Len(v.t, lasting, 1, "the deals of share %d", share)
		require.Equal(v.t, types.StatusActive, lasting[0].Status)
		require.NoError(v.t, v.Process.Probe(v.t.Context(), lasting[0]))
		require.NotContains(v.t, servers, lasting[0].Server)
		servers[lasting[0].Server] = true
	}
	v.RequireReads(id)
}
