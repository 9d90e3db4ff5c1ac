package localfs

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// A folder is a cache if it has a file of this name that starts with this signature. See https://bford.info/cachedir/.
const (
	cacheTagName      = "CACHEDIR.TAG"
	cacheTagSignature = "Signature: 8a477f597d28d172789f06886806bc55"
)

// notef tells of something that is left out on purpose.
func (w *walker) notef(format string, args ...any) {
	if w.unsettled++; w.options.Notice != nil {
		w.options.Notice(fmt.Sprintf(format, args...))
	}
}

// neverStored says why no backup wants an entry below the source, or returns "".
func (w *walker) neverStored(e sourceEntry) string {
	switch {
	case e.isSocket():
		return "it is a socket"
	case e.id == w.home:
		return "it is the home that this vault is used from"
	case e.id == w.ownFolder:
		return ErrVaultOwnFolder.Error()
	}
	return ""
}

// namesToStore returns the sorted names of the entries to visit in a folder. If the options
// exclude the folder's content, complete is false, and the vault keeps what it has there.
func (w *walker) namesToStore(e sourceEntry, folder *location) (names []string, complete bool, err error) {
	if w.isOnOtherFileSystem(e) {
		w.notef("Excluded what is in %q: it is on another file system.", e.localPath)
		return nil, false, nil
	}
	dir, err := w.handles.open(folder)
	if err != nil {
		return nil, false, err
	}
	if w.options.ExcludeCaches && isCache(dir) {
		w.notef("Excluded what is in %q: its %s marks it as a cache.", e.localPath, cacheTagName)
		return []string{cacheTagName}, false, nil
	}
	names, err = readNames(dir, 0)
	slices.Sort(names)
	return names, true, err
}

// isOnOtherFileSystem reports whether OneFileSystem excludes a folder's content. Only folders
// are compared: on an overlay file system, a file may report the device of its layer.
func (w *walker) isOnOtherFileSystem(folder sourceEntry) bool {
	return w.options.OneFileSystem && folder.id.device != w.top.id.device
}

// isCache reports whether a folder has a cache tag. A tag that cannot be read does not count.
func isCache(dir directory) bool {
	if found, err := dir.Stat(cacheTagName); err != nil || !found.isRegular() {
		return false
	}
	tag, err := dir.OpenFile(cacheTagName, os.O_RDONLY)
	if err != nil {
		return false
	}
	start := make([]byte, len(cacheTagSignature))
	_, err = tag.ReadAt(start, 0)
	return errors.Join(err, tag.Close()) == nil && string(start) == cacheTagSignature
}

// matchPatterns reports whether the patterns exclude a path of the vault below the destination.
func (w *walker) matchPatterns(vaultPath string) (asFile, asFolder bool) {
	return w.options.Exclude.Match(strings.TrimSuffix(vaultPath[len(tree.AsFolder(w.top.vaultPath)):], "/"))
}

// deleteUnlessExcluded calls remove for a record and all below it, except for what the patterns
// exclude and the folders above that. It reports whether it spared anything.
func (w *walker) deleteUnlessExcluded(r volume.Record, remove func(volume.Record) error) (spared bool, err error) {
	if len(w.options.Exclude) == 0 {
		return false, w.tree.Walk(w.ctx, r, remove)
	}
	// The patterns do not apply to the destination itself.
	if r.Path != tree.AsFolder(w.top.vaultPath) {
		if asFile, asFolder := w.matchPatterns(r.Path); tree.IsFolder(r) && asFolder || !tree.IsFolder(r) && asFile {
			return true, nil
		}
	}
	if !tree.IsFolder(r) {
		return false, remove(r)
	}
	err = w.tree.List(w.ctx, r.Path, func(child volume.Record) error {
		childSpared, err := w.deleteUnlessExcluded(child, remove)
		spared = spared || childSpared
		return err
	})
	if spared || err != nil {
		return spared, err
	}
	// A folder that is only implied by its content has no record to delete.
	if _, recorded, err := w.tree.Lookup(r.Path); !recorded {
		return false, err
	}
	return false, remove(r)
}

// checkReplaceable returns a skippedError unless a file may take the place of a folder of the vault.
func (w *walker) checkReplaceable(folder volume.Record) error {
	if !w.options.Delete {
		return skippedError{ErrFolderInVault}
	}
	spared, err := w.deleteUnlessExcluded(folder, func(volume.Record) error { return nil })
	if spared && err == nil {
		return skippedError{ErrExcludedInVault}
	}
	return err
}
