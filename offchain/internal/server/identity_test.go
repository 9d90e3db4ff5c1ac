package server

import (
	"os"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTLSKeyIsSecretAndKept(t *testing.T) {
	home := t.TempDir()
	first, err := InitIdentity(home)
	require.NoError(t, err)
	second, err := InitIdentity(home)
	require.NoError(t, err)
	require.Equal(t, first.Pin(), second.Pin())
	require.NoError(t, os.Chmod(IdentityPath(home), 0o640))
	_, err = LoadIdentity(home)
	require.ErrorContains(t, err, "open to other users")
}
