package e2e

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// loggedChange is an entry of `vault log`.
type loggedChange struct {
	ID                      string
	Time                    time.Time
	Partial                 bool
	Snapshots               []string
	Added, Changed, Removed int
}

func (n *network) vaultLog(home string, path ...string) []loggedChange {
	n.t.Helper()
	var log struct{ Changes []loggedChange }
	n.vault(home, append([]string{"log", "--output", "json"}, path...)...).decode(&log)
	return log.Changes
}

// describePreserved is describeTree with all that `get --preserve` restores.
func describePreserved(t testing.TB, top string) map[string]string {
	t.Helper()
	tree, firstName := describeTree(t, top), map[uint64]string{}
	for _, path := range slices.Sorted(maps.Keys(tree)) {
		var info syscall.Stat_t
		require.NoError(t, syscall.Lstat(top+path, &info))
		if firstName[info.Ino] == "" {
			firstName[info.Ino] = path
		}
		tree[path] += fmt.Sprintf(" owner %d:%d, first name %s", info.Uid, info.Gid, firstName[info.Ino])
		if info.Mode&syscall.S_IFMT == syscall.S_IFREG {
			note := make([]byte, 100)
			size, _ := syscall.Getxattr(top+path, "user.note", note) // Most files have none.
			tree[path] += fmt.Sprintf(", note %q, sparse %t", note[:max(size, 0)], info.Size > 1<<20 && info.Blocks*512 < info.Size/2)
		}
	}
	return tree
}

// editTree makes one of six kinds of change to a copy of the manual.
func editTree(t testing.TB, top string, step int) {
	t.Helper()
	pages, err := filepath.Glob(filepath.Join(top, "*.md"))
	require.NoError(t, err)
	page := pages[step%len(pages)]
	switch step % 6 {
	case 0:
		require.NoError(t, os.WriteFile(page, fmt.Appendf(nil, "rewritten in step %d", step), 0o644))
	case 1:
		require.NoError(t, os.Remove(page))
	case 2:
		require.NoError(t, os.Link(page, filepath.Join(top, "reference", fmt.Sprint("link", step))))
	case 3:
		if err := syscall.Setxattr(page, "user.note", fmt.Append(nil, step), 0); errors.Is(err, syscall.ENOTSUP) {
			t.Log("this file system has no extended attributes")
		} else {
			require.NoError(t, err)
		}
		require.NoError(t, os.Chmod(page, 0o600))
	case 4:
		sparse, err := os.OpenFile(filepath.Join(top, "sparse"), os.O_WRONLY|os.O_CREATE, 0o644)
		require.NoError(t, err)
		_, err = sparse.WriteAt(fmt.Append(nil, step), int64(step)<<19)
		require.NoError(t, errors.Join(err, sparse.Close()))
	case 5:
		if os.Geteuid() == 0 {
			require.NoError(t, os.Chown(page, 1000+step, 2000+step))
		}
		require.NoError(t, os.Rename(page, filepath.Join(top, "plots", filepath.Base(page))))
	}
}

// onServers adds up the files in the servers' stores.
func (n *network) onServers() (size int64) {
	for _, server := range n.Servers {
		// Files and whole stores go meanwhile.
		_ = filepath.Walk(filepath.Join(server.Home, "store"), func(_ string, info fs.FileInfo, err error) error {
			if err == nil && info.Mode().IsRegular() {
				size += info.Size()
			}
			return nil
		})
	}
	return size
}

// requireFreed runs upkeep, and checks that coins come back, and that the servers soon have at most so many bytes.
func (n *network) requireFreed(account string, most int64) {
	n.t.Helper()
	before := n.balance(account)
	n.vault("owner", "keep", "--once")
	eventually(n.t, "the fees to come back", func() bool { return n.balance(account) > before })
	eventually(n.t, "the servers to delete", func() bool { return n.onServers() <= most })
}

func TestVaultKeepsHistory(t *testing.T) {
	t.Parallel()
	n, tree := startNetwork(t, netOptions{servers: 8}), filepath.Join(checkout(t), "docs")
	n.stop()
	for _, server := range n.Servers {
		n.configure(filepath.Base(server.Home), "grace", `"1s"`)
	}
	n.resume()
	n.vault("owner", "init", "--every", "2s", "--history", "1d")
	n.vault("owner", "fund", "1000000000000")

	t.Log("thirty changes, with compactions and the loss of two servers")
	const largeSize = 16 << 20
	var states []map[string]string
	var destroyed []string
	compacted := 0
	for step := range 30 {
		editTree(t, tree, step)
		// One large file is left to expire, and another is in the snapshot and is purged.
		for name, from := range map[string]int{"expires": 24, "secret": 26} {
			if content := make([]byte, largeSize); step == from {
				_, _ = rand.NewChaCha8([32]byte{byte(step)}).Read(content) // It never fails.
				require.NoError(t, os.WriteFile(filepath.Join(tree, name), content, 0o600))
			} else if step == from+1 {
				require.NoError(t, os.Remove(filepath.Join(tree, name)))
			}
		}
		n.vault("owner", "put", tree, "docs", "--delete")
		if states = append(states, describePreserved(t, tree)); step == 26 {
			n.vault("owner", "snapshot", "with-secret")
		}
		if step == 11 || step == 22 {
			var done struct{ Compacted int }
			n.vault("owner", "keep", "--once", "--output", "json").decode(&done)
			compacted += done.Compacted
			destroyed = append(destroyed, n.vaultStatus("owner").Volumes[0].Shares[0].Server)
			n.destroyServer(destroyed[len(destroyed)-1])
			n.keepUntil("owner", func(s vaultStatus) bool { return !slices.ContainsFunc(destroyed, s.uses) })
		}
	}
	require.GreaterOrEqual(t, compacted, 8)

	t.Log("a home from the phrase reads each")
	requireState := func(home, when string, want map[string]string) {
		out := filepath.Join(t.TempDir(), "out")
		n.vault(home, "get", "docs", out, "--at", when, "--preserve")
		require.Equal(t, want, describePreserved(t, out), when)
		require.NoError(t, os.RemoveAll(out))
	}
	home := n.phraseHome("owner")
	changes := n.vaultLog(home)
	slices.Reverse(changes)
	require.Len(t, changes, len(states))
	for i, change := range changes {
		requireState(home, []string{change.ID, change.Time.Format(time.RFC3339Nano)}[i%2], states[i])
	}
	require.Equal(t, []string{"with-secret"}, changes[26].Snapshots)
	require.Equal(t, []loggedChange{{ID: changes[25].ID, Time: changes[25].Time, Snapshots: []string{}, Removed: 1}, {ID: changes[24].ID, Time: changes[24].Time, Snapshots: []string{}, Added: 1}}, n.vaultLog(home, "docs/expires"))
	require.Contains(t, n.vault(home, "diff", changes[23].ID, changes[24].ID).stdout, "added    docs/expires\n")
	var usage struct {
		Bytes int64  `json:"history_bytes"`
		Price string `json:"history_yearly_price"`
	}
	n.vault(home, "du", "--output", "json").decode(&usage)
	require.InEpsilon(t, 2*largeSize, usage.Bytes, 0.02)
	require.Regexp(t, `^[1-9]\d+ucml$`, usage.Price)

	t.Log("a put from an empty folder is undone by the command that it prints")
	warning := n.vault("owner", "put", t.TempDir(), "docs", "--delete").stderr
	undo := regexp.MustCompile("`cumulusd vault (restore .*?)`").FindStringSubmatch(warning)
	require.NotNil(t, undo, warning)
	n.vault("owner", strings.Fields(undo[1])...)
	requireState(home, "now", states[29])

	t.Log("what is purged leaves the servers")
	account := n.vaultStatus("owner").Account
	n.run("owner", "vault", "rm", "docs/secret", "--purge").fails("1 version would go")
	n.vault("owner", "rm", "docs/secret", "--purge")
	require.Greater(t, n.onServers(), int64(3*largeSize))
	n.requireFreed(account, 3*largeSize-1)
	delete(states[26], "/secret")
	requireState(home, "with-secret", states[26])
	requireState(home, changes[24].ID, states[24])

	t.Log("and so does what expires")
	require.Regexp(t, `\d+ versions would go`, n.vault("owner", "init", "--history", "1s").stderr)
	eventually(t, "history to expire", func() bool { return len(n.vaultLog(home)) == 2 })
	n.requireFreed(account, largeSize)
	n.vault("owner", "init", "--history", "30d")
	n.run(home, "vault", "ls", "--at", changes[24].ID, "--node", n.RPC).fails("expired")
	requireState(n.phraseHome("owner"), "with-secret", states[26])
	n.requireVaultHolds(home, "docs", tree)
}

func TestHistoryManualRunsAsWritten(t *testing.T) {
	t.Parallel()
	n, dir := startNetwork(t, netOptions{servers: 6}), checkout(t)
	said := n.follow(dir, append(shellBlocks(t, "docs/vault.md")[:1], shellBlocks(t, "docs/history.md")...)...)
	require.Regexp(t, `(?s)snapshot first.*removed  docs/reference/\n.*Restored docs/reference.*\(total\).*Purged \d+ versions.*compacted`, said.stdout)
	require.NotRegexp(t, `\b0 unchanged`, said.stdout+said.stderr, "a snapshot or a setting has no paths to count")
	require.Equal(t, describeTree(t, filepath.Join(dir, "docs/reference")), describeTree(t, filepath.Join(dir, "old-reference")))
}
