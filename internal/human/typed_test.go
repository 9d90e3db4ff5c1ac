package human

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestMonthsAreNeverTakenForMinutes(t *testing.T) {
	for text, literal := range map[string]time.Duration{
		"6M": 6 * time.Minute, "6 M": 6 * time.Minute, "1y6m": 365*day + 6*time.Minute, "1 year, 6 M": 365*day + 6*time.Minute,
		"1d6M": day + 6*time.Minute, "6M 2d": 2*day + 6*time.Minute,
	} {
		_, err := Duration(text)
		doubt, ok := errors.AsType[*AmbiguousError](err)
		require.True(t, ok, text)
		require.ErrorContains(t, err, "6mo")
		got, err := Duration(doubt.Literal)
		require.NoError(t, err)
		require.Equal(t, literal, got, text)
	}
	for text, want := range map[string]time.Duration{
		"6m": 6 * time.Minute, "2h 6M": 126 * time.Minute, "6MO": 180 * day, "1y6mo": 545 * day, "1y 6 MIN": 365*day + 6*time.Minute, "1y1d6m": 366*day + 6*time.Minute,
	} {
		got, err := Duration(text)
		require.NoError(t, err)
		require.Equal(t, want, got, text)
	}
	_, err := Duration("1,5h")
	require.ErrorContains(t, err, "comma")
}

func TestSizes(t *testing.T) {
	for text, want := range map[string]uint64{"1.5 TB": 15e11, "\u200b64\u00a0MiB ": 64 << 20, "1,000,000 kB": 1e9, "500": 500} {
		got, err := Size(text)
		require.NoError(t, err)
		require.Equal(t, want, got, text)
	}
	for _, text := range []string{"1,5 TB", "1,500 GB", "1.000,5 GB", "1,00,000 MB"} {
		_, err := Size(text)
		require.ErrorContains(t, err, "comma", text)
	}
	for _, text := range []string{"", "1 5 TB", "-1GB", "1.2.3 GB", "9PiB"} {
		_, err := Size(text)
		require.ErrorContains(t, err, "not a size", text)
	}
}

func TestSpacesDoNotJoinTwoAmounts(t *testing.T) {
	_, err := Amount("1 5ucml", "ucml")
	require.ErrorContains(t, err, "not a whole amount")
}

func TestTildeIsTheHomeFolder(t *testing.T) {
	home, dir := t.TempDir(), t.TempDir()
	t.Setenv("HOME", home)
	for text, want := range map[string]string{"~": home, "~/x/": filepath.Join(home, "x"), "a/~/x": "a/~/x", "./~": "./~", "~no such user/x": "~no such user/x", "": ""} {
		path, warning, err := Path(text, dir)
		require.NoError(t, err)
		require.Equal(t, []string{want, ""}, []string{path, warning})
	}

	require.NoError(t, os.MkdirAll(filepath.Join(dir, "~", "keys"), 0o700))
	t.Setenv("HOME", "")
	path, warning, err := Path("~/keys", dir)
	require.NoError(t, err)
	require.Equal(t, "~/keys", path, "what is already there stays in use")
	require.Contains(t, warning, filepath.Join(dir, "~", "keys"))
	_, _, err = Path("~/other", dir)
	require.ErrorContains(t, err, "full path")
}
