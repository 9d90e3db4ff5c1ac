package owner

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func anyEntry(*entry) (bool, error) { return true, nil }

func TestSecretFile(t *testing.T) {
	home := t.TempDir()
	_, err := Phrases(home)
	require.ErrorIs(t, err, ErrNoSecret)
	first, second := layout.GenerateSecret().Phrase(), layout.GenerateSecret().Phrase()
	for _, phrase := range []string{first, second, strings.ToUpper(first)} {
		require.NoError(t, Restore(home, phrase))
	}
	phrases, err := Phrases(home)
	require.NoError(t, err)
	require.Equal(t, []string{first, second}, phrases)

	require.NoError(t, os.WriteFile(secretPath(home), []byte("\ufeff"+first+"\r\n"), 0o600))
	phrases, err = Phrases(home)
	require.NoError(t, err)
	require.Equal(t, []string{first}, phrases)

	require.NoError(t, os.WriteFile(secretPath(home), []byte(first[:60]), 0o600))
	_, err = (&Client{config: Config{Home: home}}).ensureSecret()
	require.ErrorContains(t, err, "is damaged", "a damaged secret is never replaced")
	require.NotContains(t, err.Error(), first[8:30])

	require.NoError(t, os.Chmod(secretPath(home), 0o644))
	_, err = Phrases(home)
	require.ErrorContains(t, err, "chmod")
}

func TestJournalGivesAnEntryToOneRunAtATime(t *testing.T) {
	c := &Client{config: Config{Home: t.TempDir()}}
	claim := func(job string) *entry {
		e, err := c.claim(job, anyEntry)
		require.NoError(t, err)
		return e
	}
	first := claim("job")
	first.Server = "server"
	require.NoError(t, first.save())
	require.Empty(t, claim("job").Server, "it is in use")
	require.NoError(t, first.Close())
	require.Empty(t, claim("other").Server)
	again := claim("job")
	require.Equal(t, "server", again.Server)
	require.NoError(t, again.Close())

	require.NoError(t, os.WriteFile(first.path, []byte(`{"version":2}`), 0o600))
	_, err := c.claim("job", anyEntry)
	require.ErrorContains(t, err, "version 2")

	require.NoError(t, os.Chtimes(first.path, time.Time{}, time.Now().Add(-journalLife-time.Hour)))
	require.Empty(t, claim("job").Server)
	require.NoFileExists(t, first.path)
}

func TestSourceNoticesAWriteBehindTheReader(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(path, []byte("before"), 0o600))
	require.NoError(t, os.Chtimes(path, time.Time{}, time.Unix(1, 0)))
	file, _, err := openFile(path)
	require.NoError(t, err)
	src, err := newSource(file, path)
	require.NoError(t, err)
	require.NoError(t, src.checkUnchanged())
	require.NoError(t, os.WriteFile(path, []byte("after!"), 0o600))
	require.ErrorIs(t, src.checkUnchanged(), ErrChanged)
	require.NoError(t, file.Close())
}

func FuzzRecord(f *testing.F) {
	f.Add([]byte(`{"version":1,"receipt":"CgA="}`))
	entries, err := filepath.Glob(filepath.Join(fixture, "home", "transfers", "*.json"))
	require.NoError(f, err)
	for _, path := range entries {
		text, err := os.ReadFile(path)
		require.NoError(f, err)
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		r, err := parseRecord(text)
		if err != nil {
			return
		}
		if receipt, _ := r.receipt(); receipt != nil {
			require.Len(t, receipt.Offer.Hash("chain"), 32)
		}
		encoded, err := json.Marshal(r)
		require.NoError(t, err)
		_, err = parseRecord(encoded)
		require.NoError(t, err)
	})
}

func TestAVaultsDealIsCalledSo(t *testing.T) {
	secret, id := layout.GenerateSecret(), layout.NewFileID()
	sealed, err := secret.Derive("upkeep").SealLinearManifest(id, layout.Manifest{})
	require.NoError(t, err)
	for _, held := range [][]layout.Secret{nil, {secret}} {
		_, _, err = openManifest(held, types.Deal{ID: 7, File: types.File{ID: id[:], Manifest: sealed}})
		require.ErrorContains(t, err, "deal 7 holds a part of a vault")
	}
}
