package localfs

import (
	"bytes"
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
)

func TestATreeComesBackAsItWas(t *testing.T) {
	r := newFixture(t)
	for i, name := range []string{"a", "a.b/c", "new\nline", "\xff\xfe/\x1b[31m", " -", `back\slash`, strings.Repeat("n", 255), "é/e\u0301", "shut/in"} {
		r.write(name, treetest.Content(uint64(i), i*5000))
	}
	r.write("twin", treetest.Content(3, 15000))
	r.write("zeros", make([]byte, 20<<10))
	require.NoError(t, os.Chmod(r.write("script", nil), 0o751))
	require.NoError(t, os.Chtimes(r.write("old", nil), time.Time{}, time.Unix(-86400, 123456789)))
	require.NoError(t, os.Mkdir(filepath.Join(r.src, "empty"), 0o700))
	require.NoError(t, os.Chmod(filepath.Join(r.src, "empty"), 0o770|fs.ModeSticky|fs.ModeSetgid))
	for name, target := range map[string]string{"loop": ".", "out": "/etc", "dangling": "no\xffwhere"} {
		require.NoError(t, os.Symlink(target, filepath.Join(r.src, name)))
	}
	var quoted tree.Plan
	var shown int64
	before := r.Balance(r.Client.Account())
	done := r.put(PutOptions{Hooks: tree.Hooks{
		Confirm:  func(plan tree.Plan) error { quoted = plan; return nil },
		Progress: func(done, _ int64) { shown = done },
	}})
	require.Empty(t, r.skipped)
	require.Equal(t, []int64{done.Bytes, done.Bytes}, []int64{quoted.Bytes, shown})
	require.LessOrEqual(t, before-r.Balance(r.Client.Account()), quoted.Quote.Total().Amount.Int64())
	r.requireCopy()

	deals := r.Deals()
	require.Equal(t, tree.Plan{Unchanged: done.Written - 1}, r.put(PutOptions{Delete: true, Checksum: true}))
	require.Equal(t, deals, r.Deals())
}

func TestAFileOrAStreamFindsItsPlace(t *testing.T) {
	r := newFixture(t)
	data, options := treetest.Content(1, 70<<10), PutOptions{Skip: r.skip}
	for _, dest := range []string{"a/name", "a", "b/", "/"} {
		_, err := Put(t.Context(), r.home.Tree, r.write("f", data), dest, options)
		require.NoError(t, err)
	}
	_, err := PutStream(t.Context(), r.home.Tree, bytes.NewReader(data), "c/stream", options)
	require.NoError(t, err)
	for dest, cause := range map[string]string{"a": ErrStreamNeedsName.Error(), "f/below": "nothing can go below", "../up": `".."`} {
		_, err = PutStream(t.Context(), r.home.Tree, bytes.NewReader(data), dest, options)
		require.ErrorContains(t, err, cause)
	}
	r.home.RequireFiles(map[string][]byte{"a/name": data, "a/f": data, "b/f": data, "f": data, "c/stream": data})

	out := t.TempDir()
	require.NoError(t, r.get("a/name", out, false))
	require.ErrorIs(t, r.get("f", out+"/name", false), fs.ErrExist)
	require.NoError(t, r.get("f", out+"/name", true))
	require.ErrorIs(t, r.get("a", out, false), fs.ErrExist)
	require.Len(t, describeTree(t, out), 2)
}

func TestInterruptedJobsGoOnWhereTheyStopped(t *testing.T) {
	r := newFixture(t)
	const size = 640 << 10
	r.write("a", []byte("a"))
	r.write("big", treetest.Content(1, size))
	stores := 0
	r.home.Process.Intercept(func(call placementtest.Call) error {
		if call.Method == "Store" && call.After {
			stores++
		}
		if stores > 7*6+2 {
			return placementtest.ErrCrash
		}
		return nil
	})
	_, err := Put(t.Context(), r.home.Tree, r.src, "top/dest", PutOptions{Skip: r.skip})
	require.ErrorIs(t, err, placementtest.ErrCrash)
	r.home.Restart()
	r.Traffic()
	r.put(PutOptions{})
	require.Less(t, r.Traffic().Uploaded, int64(size/2))

	out := filepath.Join(t.TempDir(), "out")
	ctx, stop := context.WithCancel(t.Context())
	_, err = Get(ctx, r.home.Tree, "top/dest", out, GetOptions{Skip: r.skip, Progress: func(done, _ int64) {
		if done > size*3/4 {
			stop()
		}
	}})
	require.ErrorIs(t, err, context.Canceled)
	require.NoFileExists(t, out+"/big")
	partial, err := os.OpenFile(filepath.Join(out, partialName("big")), os.O_WRONLY, 0)
	require.NoError(t, err)
	_, err = partial.WriteAt(make([]byte, 100), 0)
	require.NoError(t, err)
	require.NoError(t, partial.Close())
	r.Traffic()
	_, err = Get(t.Context(), r.home.Tree, "top/dest", out, GetOptions{Skip: r.skip})
	require.NoError(t, err)
	require.Less(t, r.Traffic().Fetched, int64(size*3/4))
	require.Equal(t, describeTree(t, r.src), describeTree(t, out))
	require.Empty(t, r.skipped)
}
