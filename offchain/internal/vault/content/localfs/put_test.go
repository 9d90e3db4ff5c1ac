package localfs

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
)

func TestPutFollowsChanges(t *testing.T) {
	r := newFixture(t)
	for _, name := range []string{"removed", "gone/deep/file", "to-folder", "to-file/in", "sly"} {
		r.write(name, []byte(name))
	}
	big := r.write("touched", treetest.Content(1, 50<<10))
	r.put(PutOptions{})
	for _, name := range []string{"removed", "gone", "to-folder", "to-file"} {
		require.NoError(t, os.RemoveAll(filepath.Join(r.src, name)))
	}
	r.write("to-folder/in", nil)
	r.write("to-file", nil)
	require.NoError(t, os.Chtimes(big, time.Time{}, time.Unix(5, 0)))
	sly, err := os.Stat(filepath.Join(r.src, "sly"))
	require.NoError(t, err)
	require.NoError(t, os.Chtimes(r.write("sly", []byte("SLY")), time.Time{}, sly.ModTime()))

	r.Traffic()
	require.Equal(t, 1, r.put(PutOptions{}).Removed, "only the file that a folder replaces")
	require.Less(t, r.Traffic().Uploaded, int64(20<<10), "a file that was only touched is not sent again")
	require.Equal(t, map[string]error{"to-file": ErrFolderInVault}, r.skipped)
	r.put(PutOptions{Delete: true, Checksum: true})
	r.requireCopy()
}

func TestWhatCannotBeStoredIsNamed(t *testing.T) {
	r := newFixture(t)
	r.write("good", []byte("good"))
	require.NoError(t, unix.Mkfifo(filepath.Join(r.src, "pipe"), 0o600))
	want := map[string]error{"pipe": ErrSpecialFile}
	if os.Geteuid() != 0 {
		require.NoError(t, os.Chmod(r.write("secret", nil), 0))
		want["secret"] = unix.EACCES
	}
	r.put(PutOptions{})
	require.Equal(t, want, r.skipped)
	_, err := Put(t.Context(), r.home.Tree, r.src, "elsewhere", PutOptions{})
	require.ErrorIs(t, err, ErrSpecialFile, "with nobody to tell, nothing is left out")
	r.home.RequireFiles(map[string][]byte{"top/dest/good": []byte("good")})
}

func TestAnEmptyDestinationIsNotTheWholeVault(t *testing.T) {
	r := newFixture(t)
	r.write("f", nil)
	r.put(PutOptions{})
	_, err := Put(t.Context(), r.home.Tree, t.TempDir(), "", PutOptions{Delete: true})
	require.ErrorIs(t, err, ErrEmptyDestination)
	r.requireCopy()
}

func TestASourceThatIsALinkGetsAWarning(t *testing.T) {
	r := newFixture(t)
	r.write("folder/f", []byte("f"))
	var warnings []error
	options := PutOptions{Warn: func(err error) { warnings = append(warnings, err) }}
	for i, target := range []string{"folder", "folder/f", "unmounted"} {
		link := filepath.Join(r.src, fmt.Sprint("link", i))
		require.NoError(t, os.Symlink(target, link))
		_, err := Put(t.Context(), r.home.Tree, link, "links/", options)
		require.NoError(t, err)
		require.Len(t, warnings, i+1)
		require.ErrorIs(t, warnings[i], ErrSourceIsLink)
	}
	warnings = nil
	for dest, source := range map[string]string{"followed": r.src + "/link0/", "all": r.src} {
		_, err := Put(t.Context(), r.home.Tree, source, dest, options)
		require.NoError(t, err)
	}
	require.Empty(t, warnings)
	r.home.RequireFiles(map[string][]byte{"followed/f": []byte("f"), "all/folder/f": []byte("f")})
}

func TestAStreamThatIsCutOffIsNotStored(t *testing.T) {
	r := newFixture(t)
	cut := io.MultiReader(strings.NewReader("start"), iotest.ErrReader(io.ErrUnexpectedEOF))
	_, err := PutStream(t.Context(), r.home.Tree, cut, "stream", PutOptions{})
	require.ErrorIs(t, err, io.ErrUnexpectedEOF)
	r.home.RequireFiles(nil)
}
