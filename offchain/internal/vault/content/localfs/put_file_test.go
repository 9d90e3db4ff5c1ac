package localfs

import (
	"bytes"
	"errors"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
)

// putWhile puts the source, and runs change before each read of a file.
func (r *fixture) putWhile(change func(path string)) {
	clear(r.skipped)
	system := fileSystem{before: func(op, path string) error {
		if op == "Read" {
			change(path)
		}
		return nil
	}}
	_, err := put(r.t.Context(), r.home.Tree, system.base(), r.src, "top/dest", PutOptions{Skip: r.skip})
	require.NoError(r.t, err)
}

func writeAt(t *testing.T, path string, flag int, content []byte) {
	opened, err := os.OpenFile(path, os.O_WRONLY|flag, 0)
	require.NoError(t, err)
	_, err = opened.Write(content)
	require.NoError(t, errors.Join(err, opened.Close()))
}

func TestAGrowingFileIsStoredUpToItsSizeWhenOpened(t *testing.T) {
	for _, size := range []int{0, 100, 4 << 10, 21 << 10} {
		r := newFixture(t)
		path := r.write("log", treetest.Content(1, size))
		var whenOpened []byte
		system := fileSystem{before: func(op, name string) (err error) {
			if op == "OpenFile" && name == path {
				writeAt(t, path, os.O_APPEND, []byte("between stat and open\n"))
				whenOpened, err = os.ReadFile(path)
			} else if op == "Read" {
				writeAt(t, path, os.O_APPEND, []byte("while it is read\n"))
			}
			return err
		}}
		_, err := put(t.Context(), r.home.Tree, system.base(), r.src, "top/dest", PutOptions{})
		require.NoError(t, err)
		r.home.RequireFiles(map[string][]byte{"top/dest/log": whenOpened})

		r.put(PutOptions{})
		r.requireCopy()
	}
}

func TestAFileThatIsOverwrittenIsLeftOutAndCostsNothing(t *testing.T) {
	for name, change := range map[string]func(path string, step int){
		"first bytes": func(path string, step int) { writeAt(t, path, 0, treetest.Content(uint64(step), 8)) },
		"and longer": func(path string, step int) {
			writeAt(t, path, 0, treetest.Content(uint64(step), 8))
			writeAt(t, path, os.O_APPEND, []byte("more"))
		},
		"truncated": func(path string, _ int) {
			info, err := os.Stat(path)
			require.NoError(t, errors.Join(err, os.Truncate(path, info.Size()-10)))
		},
	} {
		test := func(t *testing.T, r *fixture) {
			r.write("db", []byte("old"))
			r.put(PutOptions{})
			deals, step := r.Deals(), 0
			for _, size := range []int{1 << 10, 200 << 10} {
				// The writer may be so slow that much of the file is read before its first write.
				for _, quietReads := range []int{0, size / (48 << 10)} {
					r.write("db", treetest.Content(1, size))
					reads := 0
					r.putWhile(func(path string) {
						if reads++; reads > quietReads {
							step++
							change(path, step)
						}
					})
					require.Equal(t, map[string]error{"db": ErrChanged}, r.skipped)
					require.Equal(t, deals, r.Deals())
				}
			}
			r.home.RequireFiles(map[string][]byte{"top/dest/db": []byte("old")})
		}
		t.Run(name, func(t *testing.T) { inBothFormats(t, test) })
	}
}

// Wherever one overwrite falls, the vault gets the content from before it or after it, or keeps what it had.
func TestPutNeverStoresAMixOfTwoVersions(t *testing.T) { inBothFormats(t, testPutNeverStoresAMix) }

func testPutNeverStoresAMix(t *testing.T, r *fixture) {
	outcomes := map[bool]int{}
	for i, age := range []time.Duration{0, time.Hour} {
		for at := 1; at <= 10; at++ {
			seed := uint64(100*i + 2*at)
			before, after := treetest.Content(seed, 40<<10), treetest.Content(seed+1, 40<<10)
			require.NoError(t, os.Chtimes(r.write("f", before), time.Time{}, time.Now().Add(-age)))
			had, err := r.home.Files()
			require.NoError(t, err)
			reads := 0
			r.putWhile(func(path string) {
				if reads++; reads == at {
					writeAt(t, path, 0, after)
				}
			})
			has, err := r.home.Files()
			require.NoError(t, err)
			if outcomes[len(r.skipped) == 0]++; len(r.skipped) == 0 {
				require.True(t, bytes.Equal(has["top/dest/f"], before) || bytes.Equal(has["top/dest/f"], after))
			} else {
				require.Equal(t, had, has)
			}
		}
	}
	require.Len(t, outcomes, 2, "both outcomes were tried")
}

func TestWhatWasSentOfAChangedFileIsNotSentAgain(t *testing.T) {
	r := newFixture(t)
	const size = 200 << 10
	require.NoError(t, os.Chtimes(r.write("f", treetest.Content(1, size)), time.Time{}, time.Unix(5, 0)))
	reads := 0
	r.putWhile(func(path string) {
		if reads++; reads == size/(4<<10) {
			writeAt(t, path, 0, []byte("changed"))
		}
	})
	require.Equal(t, map[string]error{"f": ErrChanged}, r.skipped)
	first := r.Traffic().Uploaded
	r.put(PutOptions{})
	require.Less(t, r.Traffic().Uploaded, first/4)
	r.requireCopy()
}

func TestAFileThatHidesItsSizeIsNotStoredEmpty(t *testing.T) {
	const path = "/proc/self/status"
	if _, err := os.Stat(path); err != nil {
		t.Skip("this system has no /proc")
	}
	_, err := Put(t.Context(), newFixture(t).home.Tree, path, "status", PutOptions{})
	require.ErrorIs(t, err, ErrChanged)
}
