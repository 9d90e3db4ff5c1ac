package ownercmd

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAStoredNameStaysInItsFolder(t *testing.T) {
	for name, want := range map[string]string{"a b.jpg": "./a b.jpg", "../../x": "./x", "/etc/passwd": "./passwd", "-": "./-"} {
		path, err := inFolder("./", name)
		require.NoError(t, err)
		require.Equal(t, want, path)
	}
	for _, name := range []string{"", ".", "..", "a/..", "/", "a\x00b", "\x1b[2J"} {
		_, err := inFolder("out", name)
		require.ErrorContains(t, err, "give the whole path", name)
	}
}
