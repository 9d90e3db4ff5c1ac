package localfs

import (
	"cmp"
	"maps"
	"os"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// keepsAll reports whether the vault's volumes have a place for owners, extended attributes and hard links.
func (w *walker) keepsAll() bool { return w.batch.Version() >= volume.Version2 }

// describe returns an entry's record with all that its status says. stored is the record that the vault has.
func (w *walker) describe(e sourceEntry, stored volume.Record) volume.Record {
	record := volume.Record{Path: e.vaultPath, Kind: e.recordKind(), Mode: e.mode, Modified: e.modified, Device: e.device, HardLink: e.hardLink}
	if e.isDir() {
		record.Path = tree.AsFolder(e.vaultPath)
	}
	if !w.keepsAll() {
		return record
	}
	owner := volume.Owner{UID: e.owner, GID: e.group, User: w.users.name(e.owner), Group: w.groups.name(e.group)}
	// A name that cannot be looked up today, as when a directory service is down, is no change.
	if was := stored.Owner; was != nil && was.UID == owner.UID && was.GID == owner.GID {
		owner.User, owner.Group = cmp.Or(owner.User, was.User), cmp.Or(owner.Group, was.Group)
	}
	record.Owner = &owner
	return record
}

// xattrs returns an entry's extended attributes. One that cannot be read does not keep the entry from being stored.
func (w *walker) xattrs(e sourceEntry, n inode) (all map[string]string, complete bool) {
	if !w.keepsAll() {
		return nil, true
	}
	all, err := readXattrs(n)
	if err != nil {
		w.notef("Not all extended attributes of %q are stored: %v.", e.localPath, err)
	}
	return all, err == nil
}

// folderXattrs returns a folder's extended attributes. It does not open a mount point whose content is left out.
func (w *walker) folderXattrs(e sourceEntry, folder *location, stored volume.Record) (map[string]string, error) {
	if !w.keepsAll() || w.isOnOtherFileSystem(e) {
		return stored.Xattrs, nil
	}
	dir, err := w.handles.open(folder)
	if err != nil {
		return nil, err
	}
	self, err := dir.OpenFile(".", os.O_RDONLY)
	if err != nil {
		return nil, err
	}
	all, _ := w.xattrs(e, openInode{self})
	return all, self.Close()
}

// sameAttributes compares all that two records say, except a file's content.
func sameAttributes(a, b volume.Record) bool {
	sameOwner := a.Owner == b.Owner || a.Owner != nil && b.Owner != nil && *a.Owner == *b.Owner
	return a.Kind == b.Kind && a.Mode == b.Mode && a.Modified.Equal(b.Modified) && a.Target == b.Target &&
		sameOwner && a.Device == b.Device && a.HardLink == b.HardLink && maps.Equal(a.Xattrs, b.Xattrs)
}
