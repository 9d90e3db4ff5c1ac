package e2e

import (
	byteorder "encoding/binary"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// zoneWithMidnightAt writes a time zone in which a day starts at a given second, and returns the value for TZ.
func zoneWithMidnightAt(t *testing.T, midnight time.Time) string {
	const day = 24 * 60 * 60
	offset := int32(day/2 - (midnight.Unix()+day/2)%day)
	zone := append([]byte("TZif"), make([]byte, 16+4*4)...) // Version 1, without changes of the clocks.
	for _, number := range []uint32{1, 4, uint32(offset)} { // One kind of time, the length of its name, and its offset.
		zone = byteorder.BigEndian.AppendUint32(zone, number)
	}
	path := filepath.Join(t.TempDir(), "zone")
	require.NoError(t, os.WriteFile(path, append(zone, "\x00\x00TST\x00"...), 0o644))
	return path
}

// runService does what systemd does when it starts the guide's service, and reports whether the service succeeds.
func (n *network) runService(dir string) bool {
	n.t.Helper()
	unit, err := os.ReadFile(filepath.Join(dir, ".config/systemd/user/cumulus-backup.service"))
	require.NoError(n.t, err)
	commands := regexp.MustCompile(`(?m)^(ExecStart|ExecStopPost)=/usr/local/bin/(.*)$`).FindAllStringSubmatch(string(unit), -1)
	require.Len(n.t, commands, 3)
	succeeded := true
	for _, command := range commands {
		if succeeded || command[1] == "ExecStopPost" {
			// No keyring is in reach, as when it has a passphrase.
			said := n.shell(dir, strings.NewReplacer("%h", dir, "%%", "%").Replace(command[2])+" --keyring-dir "+n.t.TempDir()).wait()
			n.t.Log(said.stdout, said.stderr)
			succeeded = succeeded && said.code == 0
		}
	}
	return succeeded
}

// requireValidUnits has systemd check the guide's units, where it is installed.
func requireValidUnits(t *testing.T, dir string) {
	if _, err := exec.LookPath("systemd-analyze"); err != nil {
		return
	}
	copies := t.TempDir()
	for _, name := range []string{"cumulus-backup.service", "cumulus-backup.timer"} {
		unit, err := os.ReadFile(filepath.Join(dir, ".config/systemd/user", name))
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(filepath.Join(copies, name), []byte(strings.ReplaceAll(string(unit), "/usr/local/bin/cumulusd", binary)), 0o644))
	}
	said, err := exec.Command("systemd-analyze", "verify", copies+"/cumulus-backup.timer", copies+"/cumulus-backup.service").CombinedOutput()
	require.NoError(t, err, string(said))
	require.NotContains(t, string(said), "cumulus-backup")
}

func TestBackupGuideRunsAsWritten(t *testing.T) {
	t.Parallel()
	n, dir, blocks := startNetwork(t, netOptions{servers: 6}), checkout(t), shellBlocks(t, "docs/backup.md")
	docs := filepath.Join(dir, "docs")
	// The tests may not touch this machine's systemd. runService stands in for it.
	prelude := "systemctl() { :; }; loginctl() { :; }\n"
	// followUpTo runs the next blocks, up to the one with some text.
	followUpTo := func(text string) result {
		t.Helper()
		count := 1 + slices.IndexFunc(blocks, func(block string) bool { return strings.Contains(block, text) })
		require.Positive(t, count, text)
		script := prelude + strings.Join(blocks[:count], "")
		blocks = blocks[count:]
		return n.shell(dir, script).wait().ok()
	}
	n.follow(dir, shellBlocks(t, "docs/vault.md")[0])
	followUpTo("cumulus-backup.timer")
	requireValidUnits(t, dir)
	require.NoError(t, os.Link(docs+"/vault.md", docs+"/guide.md"))
	good := describeTree(t, docs)
	require.True(t, n.runService(dir))

	// A day passes, because from now on the commands run in a zone where it is just after midnight.
	midnight := time.Now().Truncate(time.Second).Add(time.Second)
	prelude += "export TZ=" + zoneWithMidnightAt(t, midnight) + "\n"

	require.NoError(t, os.Rename(docs, dir+"/unmounted"))
	require.NoError(t, os.Mkdir(docs, 0o755))
	require.False(t, n.runService(dir), "the disk is not mounted")
	require.NoError(t, os.Remove(docs))
	require.NoError(t, os.Rename(dir+"/unmounted", docs))

	// The ransomware keeps each file's size and time.
	pages, err := filepath.Glob(docs + "/*.md")
	require.NoError(t, err)
	for _, page := range pages {
		info, err := os.Stat(page)
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(page, slices.Repeat([]byte("x"), int(info.Size())), 0o644))
		require.NoError(t, os.Chtimes(page, time.Time{}, info.ModTime()))
	}
	time.Sleep(time.Until(midnight))
	n.waitBlocks(2)
	require.True(t, n.runService(dir))

	followUpTo("yesterday.md")
	require.Equal(t, fileHash(t, "../docs/vault.md"), fileHash(t, dir+"/yesterday.md"))
	require.Contains(t, followUpTo("vault diff").stdout, "backup/docs/s3.md")
	followUpTo("vault restore")
	require.Equal(t, good, describeTree(t, dir+"/clean-docs"))

	followUpTo("vault verify\n")
	require.NotEqual(t, fileHash(t, dir+"/phrase.txt"), fileHash(t, dir+"/new-phrase.txt"))
	followUpTo("--purge")
	require.NotContains(t, n.shell(dir, "cumulusd vault ls --recursive --home old-home").wait().ok().stdout, "docs")
	followUpTo("vault verify")
	require.Empty(t, blocks)
	n.shell(dir, "cumulusd vault get backup/docs moved --preserve").wait().ok()
	require.Equal(t, good, describeTree(t, dir+"/moved"))
	first, firstErr := os.Stat(dir + "/moved/vault.md")
	second, secondErr := os.Stat(dir + "/moved/guide.md")
	require.True(t, firstErr == nil && secondErr == nil && os.SameFile(first, second), "the hard link has come through both vaults")
}
