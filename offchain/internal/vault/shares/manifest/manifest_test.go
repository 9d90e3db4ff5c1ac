package manifest

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/cosmos/cosmos-sdk/types/bech32"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func accounts(t testing.TB, first, count int) (list []string) {
	for i := range count {
		account, err := bech32.ConvertAndEncode("cumulus", bytes.Repeat([]byte{byte(first + i)}, 20))
		require.NoError(t, err)
		list = append(list, account)
	}
	return list
}

func aShare() Share {
	return Share{
		Volume: VolumeID{1, 2, 3}, Size: 1 << 30, Spread: erasure.Spread{K: 2, N: 3}, Number: 1,
		Hashes: []erasure.Hash{{4}, {5}, {6}}, Replaces: []VolumeID{{7}, {8}},
	}
}

func aPolicy(t testing.TB) Policy {
	return Policy{
		Format: Format1,
		Spread: erasure.Spread{K: 2, N: 3}, Servers: accounts(t, 1, 4), Auditors: accounts(t, 101, 2),
		Duration: 365 * 24 * time.Hour, Every: time.Hour, MaxPrice: Price(types.NewPrice(100_000, 1000, 200)),
	}
}

// The fixtures are manifests as they stand on chain. Never rewrite them.
func TestFixturesOpen(t *testing.T) {
	secret, err := layout.ParsePhrase("cumulus " + strings.Repeat("abandon ", 23) + "art")
	require.NoError(t, err)
	open := func(name string, want []byte) []byte {
		sealed, err := os.ReadFile(filepath.Join("testdata", name))
		require.NoError(t, err)
		opened, err := secret.OpenLinearManifest(por.FileID{9}, sealed)
		require.NoError(t, err)
		require.Equal(t, want, []byte(opened.Name))
		return want
	}

	label, err := aShare().Label()
	require.NoError(t, err)
	require.Equal(t, KindShare, KindOf(label))
	share, err := ParseShare(open("share-v1.bin", label))
	require.NoError(t, err)
	require.Equal(t, aShare(), share)

	label, err = aPolicy(t).Label()
	require.NoError(t, err)
	require.Equal(t, KindPolicy, KindOf(label))
	policy, err := ParsePolicy(open("policy-v1.bin", label))
	require.NoError(t, err)
	require.Equal(t, aPolicy(t), policy)
}

func TestTheLargestFit(t *testing.T) {
	share := aShare()
	share.Spread.N, share.Hashes, share.Replaces = erasure.MaxShares, make([]erasure.Hash, erasure.MaxShares), make([]VolumeID, MaxReplaced)
	label, err := share.Label()
	require.NoError(t, err)
	require.NoError(t, layout.CheckName(string(label)))

	policy := aPolicy(t)
	policy.Servers, policy.Auditors = accounts(t, 1, MaxServers), accounts(t, 101, MaxAuditors)
	policy.MaxPrice = Price(types.NewPrice(math.MaxUint64, math.MaxUint64, math.MaxUint64))
	_, err = policy.Label()
	require.NoError(t, err)
}

func TestABadPolicySaysWhatIsWrong(t *testing.T) {
	for want, change := range map[string]func(*Policy){
		"needs 3 servers":          func(p *Policy) { p.Servers = p.Servers[:2] },
		"at most 32 servers":       func(p *Policy) { p.Servers = accounts(t, 1, 33) },
		"1 to 8 auditors":          func(p *Policy) { p.Auditors = nil },
		"named twice":              func(p *Policy) { p.Servers[3] = p.Servers[0] },
		"not an account":           func(p *Policy) { p.Auditors[1] = "nobody" },
		"longer than a whole deal": func(p *Policy) { p.Duration = time.Minute },
		"above zero":               func(p *Policy) { p.Every = 0 },
	} {
		policy := aPolicy(t)
		change(&policy)
		_, err := policy.Label()
		require.ErrorContains(t, err, want)
	}
}

func FuzzParse(f *testing.F) {
	for _, encode := range []func() ([]byte, error){aShare().Label, aPolicy(f).Label} {
		label, err := encode()
		require.NoError(f, err)
		f.Add(label)
		f.Add(label[:len(label)-1])
		f.Add(append(label, 0))
	}
	f.Fuzz(func(t *testing.T, label []byte) {
		if share, err := ParseShare(label); err == nil {
			again, err := share.Label()
			require.NoError(t, err)
			require.Equal(t, label, again)
		}
		if policy, err := ParsePolicy(label); err == nil {
			require.GreaterOrEqual(t, len(policy.Servers), policy.Spread.N)
		}
	})
}
