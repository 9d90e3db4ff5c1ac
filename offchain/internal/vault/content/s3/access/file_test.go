package access

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
)

var fixtureKeys = []Key{
	{"laptop", guard.Credentials{AccessKeyID: "CUMUAAAAAAAAAAAAAAAA", SecretAccessKey: strings.Repeat("a", 40)}, Rights{Bucket: "restic"}, time.Date(2027, 1, 2, 7, 0, 0, 0, time.UTC)},
	{"viewer", guard.Credentials{AccessKeyID: "CUMUBBBBBBBBBBBBBBBB", SecretAccessKey: strings.Repeat("b", 40)}, Rights{ReadOnly: true}, time.Date(2027, 1, 2, 7, 1, 0, 0, time.UTC)},
}

func read(t *testing.T, path string) []byte {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return text
}

func list(t *testing.T, f *File) []Key {
	keys, err := f.List()
	require.NoError(t, err)
	return keys
}

func TestVersion1(t *testing.T) {
	f := New("testdata/v1")
	require.Equal(t, fixtureKeys, list(t, f))
	text, err := encode(fixtureKeys)
	require.NoError(t, err)
	require.Equal(t, string(read(t, f.path)), string(text))
}

func TestAKeyLastsUntilItIsRevoked(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "vault")
	f, rights := New(dir), Rights{Bucket: "My <Photos>", ReadOnly: true}
	require.Empty(t, list(t, f))
	key, isNew, err := f.Add("a", rights)
	require.NoError(t, err)
	require.True(t, isNew)
	info, err := os.Stat(f.path)
	require.NoError(t, err)
	require.Equal(t, os.FileMode(0o600), info.Mode())

	again, isNew, err := New(dir).Add("a", rights)
	require.NoError(t, err)
	require.Equal(t, []any{key, false}, []any{again, isNew})
	_, _, err = f.Add("a", Rights{})
	require.ErrorIs(t, err, ErrNameTaken)
	require.ErrorIs(t, f.Revoke("b"), ErrNoKey)
	require.Equal(t, []Key{key}, list(t, f))

	require.NoError(t, New(dir).Revoke("a"))
	require.Empty(t, list(t, f))
	next, _, err := f.Add("a", rights)
	require.NoError(t, err)
	require.NotEqual(t, key.SecretAccessKey, next.SecretAccessKey)
	_, found, err := f.Find(key.AccessKeyID)
	require.NoError(t, err)
	require.False(t, found)
}

func TestNoDamageChangesAKey(t *testing.T) {
	intact := read(t, New("testdata/v1").path)
	for bit := range 8 * len(intact) {
		text := slices.Clone(intact)
		text[bit/8] ^= 1 << (bit % 8)
		keys, err := decode(text)
		require.NotErrorIs(t, err, ErrVersion)
		if err == nil { // JSON ignores the case of a field's name.
			require.Equal(t, fixtureKeys, keys)
		}
	}
	for size := range len(intact) - 1 {
		_, err := decode(intact[:size])
		require.Error(t, err)
	}
}

func TestAFileThatCannotBeUsedIsLeftAlone(t *testing.T) {
	newer := envelope{Version: version + 1, Keys: json.RawMessage(`{}`)}
	newer.SHA256 = newer.checksum()
	newerText, err := json.Marshal(newer)
	require.NoError(t, err)
	nameless, err := encode([]Key{{Credentials: fixtureKeys[0].Credentials}})
	require.NoError(t, err)
	widened := strings.Replace(string(read(t, New("testdata/v1").path)), "true", "false", 1)
	for text, want := range map[string]error{"": ErrDamaged, "{}": ErrDamaged, widened: ErrDamaged, string(nameless): ErrDamaged, string(newerText): ErrVersion} {
		f := New(t.TempDir())
		require.NoError(t, os.WriteFile(f.path, []byte(text), 0o600))
		_, found, err := f.Find(fixtureKeys[0].AccessKeyID)
		require.ErrorIs(t, err, want)
		require.False(t, found)
		_, _, err = f.Add("new", Rights{})
		require.ErrorIs(t, err, want)
		require.ErrorIs(t, f.Revoke("laptop"), want)
		require.Equal(t, text, string(read(t, f.path)))
	}
}

func TestChangesAtOnceAreAllKept(t *testing.T) {
	dir := t.TempDir()
	var jobs sync.WaitGroup
	for i := range 8 {
		jobs.Go(func() {
			name := fmt.Sprint("key", i)
			_, _, err := New(dir).Add(name, Rights{})
			if assert.NoError(t, err) && i%2 == 0 {
				assert.NoError(t, New(dir).Revoke(name))
			}
		})
	}
	jobs.Wait()
	var names []string
	for _, key := range list(t, New(dir)) {
		names = append(names, key.Name)
	}
	require.ElementsMatch(t, []string{"key1", "key3", "key5", "key7"}, names)
}

func TestLimits(t *testing.T) {
	f := New(t.TempDir())
	for _, name := range []string{"", "-a", "a b", "a\n", "\x1b[2J", strings.Repeat("a", 65)} {
		_, _, err := f.Add(name, Rights{})
		require.ErrorContains(t, err, "cannot name a key")
	}
	for _, bucket := range []string{"a/b", "a\x00", "\xff", strings.Repeat("a", maxBucketSize+1)} {
		_, _, err := f.Add("a", Rights{Bucket: bucket})
		require.ErrorContains(t, err, "bucket")
	}

	var largest []Key
	for i := range maxKeys {
		largest = append(largest, newKey(fmt.Sprintf("%064d", i), Rights{Bucket: strings.Repeat("<", maxBucketSize)}))
	}
	require.NoError(t, f.save(largest))
	require.Equal(t, largest, list(t, f))
	_, _, err := f.Add("a", Rights{})
	require.ErrorIs(t, err, ErrTooMany)
}
