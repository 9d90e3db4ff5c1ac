package vault_test

import (
	"errors"
	"io/fs"
	"os"
	"testing"
	"testing/fstest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/vault"
)

// The end-to-end tests run this against their localnet, and check what the examples print.
func TestOnALocalnet(t *testing.T) {
	dir := os.Getenv("CUMULUS_LOCALNET")
	if dir == "" {
		t.Skip("set CUMULUS_LOCALNET to the folder of a running localnet with six servers")
	}
	t.Chdir(dir)
	ctx, config := t.Context(), localnetConfig()
	_, err := vault.Open(ctx, config)
	require.ErrorIs(t, err, vault.ErrNoVault)
	refused := errors.New("refused")
	_, err = vault.Create(ctx, config, vault.Policy{}, func(policy vault.Policy, _ vault.Quote) error {
		require.Equal(t, []int{4, 6, 6}, []int{policy.K, policy.N, len(policy.Servers)})
		return refused
	})
	require.ErrorIs(t, err, refused)
	_, err = vault.Open(ctx, config)
	require.ErrorIs(t, err, vault.ErrNoVault)

	Example()
	ExampleVault_Put()
	ExampleVault_Upkeep()

	_, err = vault.Create(ctx, config, vault.Policy{}, nil)
	require.ErrorIs(t, err, vault.ErrExists)
	v, err := vault.Open(ctx, config)
	require.NoError(t, err)
	defer func() { require.NoError(t, v.Close()) }()

	_, err = v.Remove(ctx, "letters", vault.RemoveOptions{})
	require.ErrorIs(t, err, vault.ErrNotEmpty)
	_, _, err = v.Move(ctx, "nothing", "else", vault.WriteOptions{})
	require.ErrorIs(t, err, fs.ErrNotExist)
	plan, err := v.Remove(ctx, "letters", vault.RemoveOptions{Recursive: true, WriteOptions: vault.WriteOptions{DryRun: true}})
	require.NoError(t, err)
	require.Equal(t, []int{3, 6, 0}, []int{plan.Removed, plan.Quote.Shares, plan.Quote.Deals})

	found, err := v.Verify(ctx, "letters", vault.VerifyOptions{})
	require.NoError(t, err)
	require.Equal(t, []any{vault.OK, 2}, []any{found.Health, found.Files})

	_, err = v.ChangeSettings(ctx, func(s *vault.Settings) { s.Uncompressed = true }, vault.WriteOptions{})
	require.NoError(t, err)
	settings, err := v.Settings(ctx)
	require.NoError(t, err)
	require.Equal(t, vault.Settings{History: 30 * 24 * time.Hour, Uncompressed: true}, settings)

	key, err := v.AddS3Key("laptop", vault.S3Rights{Bucket: "photos", ReadOnly: true})
	require.NoError(t, err)
	require.Equal(t, vault.S3Rights{Bucket: "photos", ReadOnly: true}, key.Rights)
	require.NotEmpty(t, key.SecretAccessKey)
	_, err = v.AddS3Key("laptop", vault.S3Rights{})
	require.ErrorIs(t, err, fs.ErrExist)
	keys, err := v.S3Keys()
	require.NoError(t, err)
	require.Equal(t, []vault.S3Key{key}, keys)
	require.NoError(t, v.RevokeS3Key("laptop"))
	require.ErrorIs(t, v.RevokeS3Key("laptop"), fs.ErrNotExist)

	files, err := v.FS(ctx)
	require.NoError(t, err)
	require.NoError(t, fstest.TestFS(files, "letters/sent.txt", "letters/empty.txt", "photos/photo.jpg"))
}

func TestBadSettingsAreRefused(t *testing.T) {
	home := t.TempDir()
	_, err := vault.Open(t.Context(), vault.Config{})
	require.ErrorContains(t, err, "Config.Home")
	_, err = vault.Open(t.Context(), vault.Config{Home: home})
	require.ErrorIs(t, err, vault.ErrNoVault)
	_, err = vault.Create(t.Context(), vault.Config{Home: home}, vault.Policy{}, nil)
	require.ErrorIs(t, err, vault.ErrCoins)
	_, err = vault.Recover(t.Context(), vault.Config{Home: home}, "not a phrase")
	require.Error(t, err)
	left, err := os.ReadDir(home)
	require.NoError(t, err)
	require.Empty(t, left)
}
