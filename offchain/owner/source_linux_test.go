package owner

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAFileThatMisstatesItsSizeIsRefusedAtOnce(t *testing.T) {
	open := func(path string) error {
		file, _, err := openFile(path)
		require.NoError(t, err)
		_, err = newSource(file, path)
		require.NoError(t, file.Close())
		return err
	}
	require.ErrorContains(t, open("/proc/version"), "does not hold the 0 bytes that it claims")
	for _, content := range []string{"", "a", "ab"} {
		path := filepath.Join(t.TempDir(), "file")
		require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
		require.NoError(t, open(path))
	}
}
