package localfs

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// putReading puts the source once its ctimes are old enough to be trusted, and returns the files that were read.
func (r *fixture) putReading(options PutOptions) (done tree.Plan, read []string) {
	r.t.Helper()
	time.Sleep(25 * time.Millisecond)
	system := fileSystem{before: func(op, path string) error {
		if name := strings.TrimPrefix(path, r.src+"/"); op == "Read" && !slices.Contains(read, name) {
			read = append(read, name)
		}
		return nil
	}}
	done, err := put(r.t.Context(), r.home.Tree, system.base(), r.src, "top/dest", options)
	require.NoError(r.t, err)
	return done, read
}

// overwrite changes a file's content, and puts its time back.
func (r *fixture) overwrite(name, content string) {
	info, err := os.Stat(filepath.Join(r.src, name))
	require.NoError(r.t, err)
	require.NoError(r.t, os.Chtimes(r.write(name, []byte(content)), time.Time{}, info.ModTime()))
}

func TestAChangeUnderTheSameSizeAndTimeIsNoticed(t *testing.T) {
	inBothFormats(t, func(t *testing.T, r *fixture) {
		r.writeAll("same", "sly", "x/f", "y/f")
		for _, name := range []string{"x/f", "y/f", "x", "y"} {
			require.NoError(t, os.Chtimes(filepath.Join(r.src, name), time.Time{}, time.Unix(5, 0)))
		}
		r.putReading(PutOptions{})
		r.overwrite("sly", "SLY")
		done, read := r.putReading(PutOptions{IgnoreCtime: true})
		require.Zero(t, done.Written)
		require.Empty(t, read)

		// Swapping two folders changes no ctime of the files in them.
		for _, move := range [][2]string{{"x", "z"}, {"y", "x"}, {"z", "y"}} {
			require.NoError(t, os.Rename(filepath.Join(r.src, move[0]), filepath.Join(r.src, move[1])))
		}
		_, read = r.putReading(PutOptions{})
		require.Equal(t, []string{"sly", "x/f", "y/f"}, read)
		r.requireCopy()
	})
}

func TestANewCtimeOrInodeCostsOneReadingAndNothingElse(t *testing.T) {
	inBothFormats(t, func(t *testing.T, r *fixture) {
		r.writeAll("a", "b/c")
		r.putReading(PutOptions{})
		volumes := r.Live()
		seen, err := filepath.Glob(filepath.Join(r.home.Dir(), seenFolder, "*"))
		require.NoError(t, err)
		for _, change := range []func(){
			func() { require.NoError(t, os.WriteFile(seen[0], treetest.Content(1, 100), 0o600)) },
			func() { r.overwrite("a", "a"); r.overwrite("b/c", "b/c") },
			func() {
				r.src = filepath.Join(t.TempDir(), "restored")
				require.NoError(t, r.get("top/dest", r.src, false))
			},
			func() { r.home = r.NewHome() },
		} {
			change()
			for _, want := range [][]string{{"a", "b/c"}, nil} {
				done, read := r.putReading(PutOptions{Delete: true})
				require.Equal(t, want, read)
				require.Equal(t, tree.Plan{Unchanged: 4}, done)
			}
		}
		require.Equal(t, volumes, r.Live())
	})
}

func TestAFileIsReadAgainIfAnotherHomeHasStoredOtherContent(t *testing.T) {
	r := newFixture(t)
	r.writeAll("f")
	r.putReading(PutOptions{})
	other := *r
	other.home, other.src = r.NewHome(), t.TempDir()
	info, err := os.Stat(r.src + "/f")
	require.NoError(t, err)
	require.NoError(t, os.Chtimes(other.write("f", []byte("F")), time.Time{}, info.ModTime()))
	other.put(PutOptions{})
	r.put(PutOptions{})
	r.requireCopy()
}

func TestFilesKeepTheirPiecesAfterAnUpgrade(t *testing.T) {
	r := newFixture(t)
	const size = 200 << 10
	r.write("big", treetest.Content(1, size))
	r.putReading(PutOptions{})
	before := r.record("big")
	r.upgrade()
	r.Traffic()
	done, _ := r.putReading(PutOptions{})
	require.Zero(t, done.Bytes)
	require.Less(t, r.Traffic().Uploaded, int64(size/4))
	require.Equal(t, before.Pieces, r.record("big").Pieces)
	require.NotNil(t, r.record("big").Owner)
	done, read := r.putReading(PutOptions{})
	require.Zero(t, done.Written)
	require.Empty(t, read)
}

func TestACtimeFromTheCurrentTickIsNotTrusted(t *testing.T) {
	record := volume.Record{Path: "f"}
	for _, c := range []struct {
		changed time.Time
		age     time.Duration
		trusted bool
	}{
		{time.Unix(100, 5), time.Millisecond, false},
		{time.Unix(100, 5), time.Second, true},
		{time.Unix(100, 0), time.Second, false},
		{time.Unix(100, 0), 3 * time.Second, true},
	} {
		seen, file := loadSeen(t.TempDir(), "", volume.Version2), status{changed: c.changed}
		seen.add(file, c.changed.Add(c.age), record)
		seen.endWalk(true)
		require.Equal(t, c.trusted, seen.confirm(file, record), c)
	}
}

func TestWhatAnEarlierProgramHasSeenStillCounts(t *testing.T) {
	file := status{id: fileID{inode: 7}, size: 1, modified: time.Unix(1, 2), changed: time.Unix(3, 4)}
	record := volume.Record{Path: "dest/f", Pieces: []volume.Piece{volume.NewPiece([]byte("f"))}, Xattrs: map[string]string{"user.a": "b"}}
	require.True(t, loadSeen("testdata/v1", "dest", volume.Version2).confirm(file, record))
}
