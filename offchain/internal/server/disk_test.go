package server

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
)

// spoil replaces a file with one whose reads fail with EIO, as those of a bad sector do.
func (r *rig) spoil(path string) {
	r.Helper()
	const unmapped = "/proc/self/mem" // Nothing is mapped at its offset 0.
	if _, err := os.Stat(unmapped); err != nil {
		r.Skip("this system has no", unmapped)
	}
	require.NoError(r, os.Remove(path))
	require.NoError(r, os.Symlink(unmapped, path))
}

func TestCatalogFilesThatCannotBeReadAreMended(t *testing.T) {
	r := newRig(t)
	f := r.file("spoiled")
	deal := r.open(r.put(f))
	for _, suffix := range []string{"keys", "leaves"} {
		r.spoil(filepath.Join(r.home, "catalog", fmt.Sprintf("%x.%s", f.id, suffix)))
	}
	r.requireProves(f, deal)
	_, err := r.commit(f)
	require.ErrorIs(t, err, channel.ErrLost)

	require.NoError(t, r.keeper.Scrub(t.Context(), f.id))
	_, err = r.commit(f)
	require.NoError(t, err)
}
