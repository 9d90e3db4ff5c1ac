package localfs

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// stranger is a user and a group that have no name.
const stranger = 54321

func needRoot(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root may give files away")
	}
}

// describeAll is describeTree with all that Preserve restores. It names each file by its first path, which shows the hard links.
func describeAll(t *testing.T, top string) map[string]string {
	all, firstPath := describeTree(t, top), map[fileID]string{}
	require.NoError(t, filepath.Walk(top, func(path string, _ fs.FileInfo, walkErr error) error {
		found, statErr := workingDirectory.Stat(path)
		xattrs, err := readXattrs(workingDirectory.Inode(path))
		if _, known := firstPath[found.id]; !known {
			firstPath[found.id] = path[len(top):]
		}
		all[path[len(top):]] += fmt.Sprint(found.owner, found.group, found.device, xattrs, firstPath[found.id])
		return errors.Join(walkErr, statErr, err)
	}))
	return all
}

func (r *fixture) link(from string, to ...string) {
	for _, name := range to {
		require.NoError(r.t, os.Remove(r.write(name, nil)))
		require.NoError(r.t, os.Link(filepath.Join(r.src, from), filepath.Join(r.src, name)))
	}
}

func (r *fixture) setXattr(name, attribute, value string) {
	err := unix.Lsetxattr(filepath.Join(r.src, name), attribute, []byte(value), 0)
	if errors.Is(err, errors.ErrUnsupported) {
		r.t.Skip("this file system has no extended attributes")
	}
	require.NoError(r.t, err)
}

// preserve gets the destination with Preserve, and returns the warnings.
func (r *fixture) preserve(system *fileSystem, out string, options GetOptions) (warnings []error) {
	r.t.Helper()
	options.Preserve, options.Warn = true, func(err error) { warnings = append(warnings, err) }
	_, err := r.getTo(system, out, options)
	require.NoError(r.t, err)
	require.Empty(r.t, r.skipped)
	return warnings
}

func (r *fixture) requireExactCopy() string {
	r.t.Helper()
	out := filepath.Join(r.t.TempDir(), "out")
	require.Empty(r.t, r.preserve(new(fileSystem), out, GetOptions{}))
	require.Equal(r.t, describeAll(r.t, r.src), describeAll(r.t, out))
	return out
}

// writeRichTree has something of everything that the user may make.
func (r *fixture) writeRichTree() {
	r.writeAll("plain", "a/linked", "program", "shared/f")
	r.link("a/linked", "a.twin", "b/c/linked")
	r.setXattr("plain", "user.note", "\x00\xff")
	r.setXattr("plain", "user.empty", "")
	r.setXattr("a", "user.folder", "yes")
	require.NoError(r.t, errors.Join(os.Symlink("plain", r.src+"/link"), unix.Mkfifo(r.src+"/pipe", 0o640), os.Chmod(r.src+"/plain", 0o444)))
	r.link("link", "link.twin")
	if os.Geteuid() == 0 {
		for _, name := range []string{"link", "pipe", "program", "shared", "a/linked"} {
			require.NoError(r.t, os.Lchown(filepath.Join(r.src, name), stranger, stranger+1))
		}
	}
	require.NoError(r.t, errors.Join(unix.Chmod(r.src+"/program", 0o6755), unix.Chmod(r.src+"/shared", 0o2775)))
}

func TestPreserveRestoresEverything(t *testing.T) {
	r := newFixture2(t)
	r.writeRichTree()
	// A container may refuse these even to root.
	_ = unix.Mknod(r.src+"/null", unix.S_IFCHR|0o666, int(unix.Mkdev(1, 3)))
	_ = unix.Lsetxattr(r.src+"/link", "trusted.note", []byte("x"), 0)
	r.put(PutOptions{Special: true})
	require.Empty(t, r.skipped)
	out := r.requireExactCopy()

	require.Empty(t, r.preserve(new(fileSystem), out, GetOptions{Force: true}))
	require.Equal(t, describeAll(t, r.src), describeAll(t, out))
	r.src = out
	require.Zero(t, r.put(PutOptions{Special: true, Delete: true}).Written, "the copy is no change")
}

func TestWithoutPreserveGetWritesPlainFiles(t *testing.T) {
	r := newFixture2(t)
	r.writeRichTree()
	r.put(PutOptions{Special: true})
	out := t.TempDir()
	var warnings []error
	_, err := r.getTo(new(fileSystem), out, GetOptions{Warn: func(err error) { warnings = append(warnings, err) }})
	require.NoError(t, err)
	require.Len(t, warnings, 1)
	require.ErrorIs(t, warnings[0], ErrNeedsPreserve)
	require.NoFileExists(t, out+"/pipe")
	for _, name := range []string{"/plain", "/program", "/a/linked"} {
		found, err := workingDirectory.Stat(out + name)
		require.NoError(t, err)
		require.False(t, found.hasOtherNames || found.mode&setIDBits != 0 || int(found.owner) != os.Geteuid(), name)
	}
	require.NotContains(t, describeAll(t, out)["/plain"], "user.note")
	require.ErrorIs(t, r.get("top/dest/pipe", out+"/alone", false), ErrNeedsPreserve)
}

func TestAChangeOfAttributesAloneSendsNoContent(t *testing.T) {
	r := newFixture2(t)
	r.writeAll("f")
	r.putReading(PutOptions{})
	r.setXattr("f", "user.note", "new")
	done, _ := r.putReading(PutOptions{})
	require.Equal(t, []int64{1, 0}, []int64{int64(done.Written), done.Bytes})
	r.requireExactCopy()
}

func TestHardLinksFollowTheSource(t *testing.T) {
	r := newFixture2(t)
	r.writeAll("m/f", "z/other")
	requirePut := func(written int) {
		t.Helper()
		var quoted tree.Plan
		done := r.put(PutOptions{Delete: true, Hooks: tree.Hooks{Confirm: func(plan tree.Plan) error { quoted = plan; return nil }}})
		require.Equal(t, []int{written, written}, []int{quoted.Written, done.Written})
		require.Equal(t, quoted.Bytes, done.Bytes)
		r.requireExactCopy()
	}
	r.put(PutOptions{})
	require.NoError(t, os.Link(r.src+"/m/f", t.TempDir()+"/outside"))
	requirePut(0)
	r.link("m/f", "z/f", "z/g")
	requirePut(4) // The folder, and all three names.
	r.link("m/f", "m/e")
	requirePut(2)

	// A copy with the same content and time is no longer the same file.
	info, err := os.Stat(r.src + "/z/g")
	require.NoError(t, err)
	r.removeAll("z/g")
	require.NoError(t, os.Chtimes(r.write("z/g", []byte("m/f")), info.ModTime(), info.ModTime()))
	requirePut(2)

	// A name that was left out has the old content, and must not be linked to the new.
	r.write("m/f", []byte("new"))
	require.EqualValues(t, len("new"), r.put(PutOptions{Exclude: r.rules("/z")}).Bytes, "the file is read once")
	out := t.TempDir()
	require.Empty(t, r.preserve(new(fileSystem), out, GetOptions{}))
	require.Equal(t, map[string]string{"m/e": "new", "m/f": "new", "z/f": "m/f", "z/g": "m/f", "z/other": "z/other"}, readFiles(t, out))
}

func TestNewNamesOfAFileFromBeforeTheUpgradeAreLinks(t *testing.T) {
	r := newFixture(t)
	r.write("m/f", treetest.Content(1, 100<<10))
	r.put(PutOptions{})
	r.upgrade()
	r.link("m/f", "a", "z")
	require.Zero(t, r.put(PutOptions{}).Bytes)
	r.requireExactCopy()
}

func TestAnInterruptedGetStillLinks(t *testing.T) {
	r := newFixture2(t)
	r.writeAll("a")
	r.link("a", "b", "c")
	r.put(PutOptions{})
	out := filepath.Join(t.TempDir(), "out")
	ctx, stop := context.WithCancel(t.Context())
	system := &fileSystem{before: func(op, path string) error {
		if op == "NewName" && filepath.Base(path) == "c" {
			stop()
		}
		return ctx.Err()
	}}
	_, err := get(ctx, r.home.Tree, "top/dest", system.base(), out, GetOptions{Preserve: true})
	require.ErrorIs(t, err, context.Canceled)
	require.Empty(t, r.preserve(new(fileSystem), out, GetOptions{}))
	require.Equal(t, describeAll(t, r.src), describeAll(t, out))
}

func TestANameThatCannotBeLinkedBecomesACopy(t *testing.T) {
	r := newFixture2(t)
	r.writeAll("a")
	r.link("a", "b", "c")
	r.put(PutOptions{})
	secret := filepath.Join(t.TempDir(), "secret")
	require.NoError(t, os.WriteFile(secret, []byte("secret"), 0o600))
	for name, interfere := range map[string]func(out string) error{
		"no hard links here": func(string) error { return unix.EPERM },
		"the first name is replaced": func(out string) error {
			require.NoError(t, errors.Join(os.Remove(out+"/a"), os.Link(secret, out+"/a")))
			return nil
		},
	} {
		out := t.TempDir()
		warnings := r.preserve(&fileSystem{before: func(op, _ string) error {
			if op == "LinkFrom" {
				return interfere(out)
			}
			return nil
		}}, out, GetOptions{})
		require.Len(t, warnings, 1, name)
		require.ErrorContains(t, warnings[0], "a hard link for 2 paths", name)
		require.Equal(t, []string{"a", "a"}, []string{readFiles(t, out)["b"], readFiles(t, out)["c"]}, name)
	}
}

func TestAUserGetsWhatItMaySetAndOneWarning(t *testing.T) {
	needRoot(t)
	r := newFixture2(t)
	r.writeRichTree()
	r.put(PutOptions{Special: true})
	out := t.TempDir()
	// Get sets attributes on the thread that calls it. That one gives up root's rights over owners, and ends with the goroutine.
	warned := make(chan []error)
	go func() {
		defer close(warned)
		runtime.LockOSThread()
		header, sets := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, [2]unix.CapUserData{}
		if unix.Capget(&header, &sets[0]) == nil {
			if sets[0].Effective &^= 1 << unix.CAP_CHOWN; unix.Capset(&header, &sets[0]) == nil {
				warned <- r.preserve(new(fileSystem), out, GetOptions{})
			}
		}
	}()
	warnings := <-warned
	require.Len(t, warnings, 1)
	require.ErrorIs(t, warnings[0], ErrNotPreserved)
	require.Regexp(t, `owner or group for 5 paths.*not permitted.*set-id bit for "top/dest/program"`, warnings[0].Error())
	found, err := workingDirectory.Stat(out + "/program")
	require.NoError(t, err)
	require.EqualValues(t, 0o755, found.mode, "it would run as root")
	require.Equal(t, describeAll(t, r.src)["/plain"], describeAll(t, out)["/plain"])
}

func TestOwnersAreRestoredByName(t *testing.T) {
	needRoot(t)
	r := newFixture2(t)
	require.NoError(t, r.home.Write(t.Context(), tree.Hooks{}, func(b *tree.Batch) error {
		program := func(name string, owner volume.Owner) volume.Record {
			return volume.Record{Path: "top/dest/" + name, Kind: volume.File, Mode: 0o4755, Owner: &owner}
		}
		return b.Add(program("renumbered", volume.Owner{UID: stranger, User: "root"}), program("taken", volume.Owner{UID: 0, User: "nobody-here"}),
			program("unknown", volume.Owner{UID: stranger, User: "nobody-here"}))
	}))
	for numeric, want := range map[bool]string{false: "0 4755, 0 755, 54321 4755", true: "54321 4755, 0 4755, 54321 4755"} {
		out := t.TempDir()
		r.preserve(new(fileSystem), out, GetOptions{NumericOwner: numeric})
		var got []string
		for _, name := range []string{"renumbered", "taken", "unknown"} {
			found, err := workingDirectory.Stat(filepath.Join(out, name))
			require.NoError(t, err)
			got = append(got, fmt.Sprintf("%d %o", found.owner, found.mode))
		}
		require.Equal(t, want, strings.Join(got, ", "))
	}
}

func TestPreserveChangesNothingOutsideItsTarget(t *testing.T) {
	r := newFixture2(t)
	r.writeRichTree()
	r.put(PutOptions{Special: true})
	outside, out := t.TempDir(), t.TempDir()
	for name, content := range map[string]string{"program": "program", "plain": "plain", "swapped": "other"} {
		require.NoError(t, os.WriteFile(filepath.Join(outside, name), []byte(content), 0o600))
	}
	require.NoError(t, errors.Join(os.Symlink(outside+"/program", out+"/program"), os.Link(outside+"/plain", out+"/plain"), os.Symlink(outside, out+"/shared")))
	before := describeAll(t, outside)
	// Just before the program gets its owner and its set-id bits, another file takes its temporary name.
	r.preserve(&fileSystem{before: func(op, path string) error {
		if op == "Write" && filepath.Base(path) == partialName("program") {
			require.NoError(t, errors.Join(os.Remove(path), os.Symlink(outside+"/swapped", path)))
		}
		return nil
	}}, out, GetOptions{Force: true})
	require.Equal(t, before, describeAll(t, outside))
}

func TestPreserveNeverFillsAFileOfTheFoldersOwner(t *testing.T) {
	needRoot(t)
	r := newFixture2(t)
	require.NoError(t, os.Chmod(r.write("secret", treetest.Content(1, 20<<10)), 0o600))
	r.put(PutOptions{})
	// The file is there before Get starts, or takes the place of the one that Get has begun.
	for _, plantAt := range []int{0, 2} {
		out, opens := t.TempDir(), 0
		require.NoError(t, os.Chown(out, stranger, stranger))
		var held *os.File
		plant := func() {
			path := filepath.Join(out, partialName("secret"))
			require.NoError(t, errors.Join(os.RemoveAll(path), os.WriteFile(path, []byte("x"), 0o600), os.Chown(path, stranger, stranger)))
			var err error
			held, err = os.Open(path)
			require.NoError(t, err)
		}
		if plantAt == 0 {
			plant()
		}
		_, err := r.getTo(&fileSystem{before: func(op, path string) error {
			if op == "OpenFile" && filepath.Base(path) == partialName("secret") {
				if opens++; opens == plantAt {
					plant()
				}
			}
			return nil
		}}, out, GetOptions{Preserve: true, Force: true})
		require.NoError(t, err)
		require.Len(t, r.skipped, plantAt/2)
		found, err := statFile(held)
		require.NoError(t, errors.Join(err, held.Close()))
		require.Equal(t, []int64{1, stranger}, []int64{found.size, int64(found.owner)})
	}
}

func TestNothingIsSetThroughAnotherName(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, errors.Join(unix.Mkfifo(dir+"/pipe", 0o600), os.Symlink("pipe", dir+"/link")))
	require.NoError(t, workingDirectory.setModeWithoutFlag(dir+"/pipe", 0o640))
	require.Error(t, workingDirectory.setModeWithoutFlag(dir+"/link", 0o666))
	found, err := workingDirectory.Stat(dir + "/pipe")
	require.NoError(t, err)
	require.EqualValues(t, 0o640, found.mode)

	require.NoError(t, os.Link(dir+"/pipe", dir+"/twin"))
	for _, name := range []string{"/link", "/twin"} {
		_, err := pinOwn(workingDirectory, dir+name, volume.FIFO)
		require.ErrorIs(t, err, errSwapped)
	}
}

func TestFormat1RefusesWhatItCannotKeep(t *testing.T) {
	r := newFixture(t)
	_, err := Put(t.Context(), r.home.Tree, r.src, "top/dest", PutOptions{Special: true})
	require.ErrorIs(t, err, ErrOldFormat)
	_, err = Get(t.Context(), r.home.Tree, "/", t.TempDir(), GetOptions{Preserve: true})
	require.ErrorIs(t, err, ErrOldFormat)
}
