package localfs

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"syscall"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const (
	setIDBits = syscall.S_ISUID | syscall.S_ISGID
	// capabilityXattr gives a program rights as a set-id bit does.
	capabilityXattr = "security.capability"
	aclXattrPrefix  = "system.posix_acl_"
)

// The things that Get may be unable to restore, in the order in which it names them.
const (
	missedOwner = iota
	missedSetID
	missedXattrs
	missedHardLink
	missedSpecial
)

var missedNames = [...]string{
	missedOwner: "the owner or group", missedSetID: "a set-id bit", missedXattrs: "extended attributes",
	missedHardLink: "a hard link", missedSpecial: "a FIFO or device",
}

// shortfall counts the paths for which something could not be restored, and keeps the first as an example.
type shortfall struct {
	count int
	path  string
	cause error
}

var (
	errNoOwnerStored = errors.New("the vault has no owner for it")
	errSwapped       = errors.New("something else has taken the place of its temporary file")
	errOtherOwner    = errors.New("it would give the rights of another account")
)

// miss notes that something could not be restored for a path, if cause is not nil.
func (r *restorer) miss(what int, path string, cause error) {
	if s := &r.missed[what]; cause != nil {
		if s.count++; s.count == 1 {
			s.path, s.cause = path, withoutPath(cause)
		}
	}
}

// warnOfMissed says in one warning all that could not be restored.
func (r *restorer) warnOfMissed() {
	var parts []string
	for what, s := range r.missed {
		switch {
		case s.count == 1:
			parts = append(parts, fmt.Sprintf("%s for %q (%v)", missedNames[what], s.path, s.cause))
		case s.count > 1:
			parts = append(parts, fmt.Sprintf("%s for %d paths, such as %q (%v)", missedNames[what], s.count, s.path, s.cause))
		}
	}
	switch special := r.missed[missedSpecial]; {
	case len(parts) == 0 || r.options.Warn == nil:
	case r.options.Preserve:
		r.options.Warn(fmt.Errorf("%w: %s", ErrNotPreserved, strings.Join(parts, "; ")))
	default:
		r.options.Warn(fmt.Errorf("%w, and the copy lacks %d, such as %q", ErrNeedsPreserve, special.count, special.path))
	}
}

// setAttributes gives an entry its time and mode, and with Preserve all else. opened is
// the entry if it is a file or a folder. If the file system refuses a time or a mode, it warns once.
func (r *restorer) setAttributes(dir directory, name string, opened file, record volume.Record) {
	r.warnOnce(dir.SetTime(name, record.Modified))
	mode, setMode := record.Mode, func(mode uint32) error { return dir.SetMode(name, mode) }
	var allowed uint32
	if r.options.Preserve {
		// Someone who may write in the folder could put another file under the name, so nothing more is set by name.
		var n inode = openInode{opened}
		if opened == nil {
			made, err := pinOwn(dir, name, record.Kind)
			if r.miss(missedOwner, record.Path, err); err != nil {
				return
			}
			defer made.Close() //nolint:errcheck // Nothing was written through it.
			n = made
		}
		// A change of owner clears set-id bits and capabilities, so it comes first.
		allowed, setMode = r.setOwner(n, record), n.chmod
		r.miss(missedXattrs, record.Path, setXattrs(n, record.Xattrs))
	}
	// Under any other owner than the stored one, these bits would hand out someone else's rights.
	if denied := mode & setIDBits &^ allowed; denied != 0 && record.Kind != volume.Folder {
		if mode &^= denied; r.options.Preserve {
			r.miss(missedSetID, record.Path, errOtherOwner)
		}
	}
	if record.Kind != volume.Link {
		r.warnOnce(setMode(mode))
	}
}

// pinOwn holds on to a link, a FIFO or a device that Get has just made. It fails if something else has the name by now.
func pinOwn(dir directory, name string, kind volume.Kind) (pinned, error) {
	n, err := dir.Pin(name)
	if err != nil {
		return nil, err
	}
	if found, err := n.stat(); err != nil || found.recordKind() != kind || found.hasOtherNames {
		return nil, errors.Join(cmp.Or(err, errSwapped), n.Close())
	}
	return n, nil
}

// localOwner returns the user and the group that a stored owner has on this machine, and the set-id bits that are safe with them.
func (r *restorer) localOwner(owner volume.Owner) (uid, gid, safe uint32) {
	if r.options.NumericOwner {
		return owner.UID, owner.GID, setIDBits
	}
	uid, isOtherUser := r.users.find(owner.UID, owner.User)
	gid, isOtherGroup := r.groups.find(owner.GID, owner.Group)
	if !isOtherUser {
		safe |= syscall.S_ISUID
	}
	if !isOtherGroup {
		safe |= syscall.S_ISGID
	}
	return uid, gid, safe
}

// setOwner restores as much of an owner as it may, and returns the set-id bits that are safe then.
func (r *restorer) setOwner(n inode, record volume.Record) (safe uint32) {
	if record.Owner == nil {
		// The folders that a write has made above its destination never had one.
		if record.Kind != volume.Folder {
			r.miss(missedOwner, record.Path, errNoOwnerStored)
		}
		return 0
	}
	uid, gid, safe := r.localOwner(*record.Owner)
	refusal := retry(func() error { return n.chown(int(uid), int(gid)) })
	if refusal != nil {
		_ = n.chown(-1, int(gid)) // Users may give their files to their own groups. The status below says how it went.
	}
	// Some file systems accept any owner, and keep none.
	found, err := n.stat()
	if err != nil || found.owner != uid || found.group != gid {
		r.miss(missedOwner, record.Path, cmp.Or(refusal, err, errors.ErrUnsupported))
	}
	if err != nil || found.owner != uid || record.Kind != volume.File {
		safe &^= syscall.S_ISUID
	}
	if err != nil || found.group != gid || record.Kind != volume.File {
		safe &^= syscall.S_ISGID
	}
	return safe
}

// setXattrs sets all the extended attributes that it may, and returns the first failure. It removes the users'
// attributes and the access lists that are not among them, such as one that a new file has inherited from its folder.
func setXattrs(n inode, want map[string]string) error {
	present, failure := xattrNames(n)
	note := func(name string, err error) {
		if err != nil && failure == nil {
			failure = fmt.Errorf("%q: %w", name, err)
		}
	}
	for _, name := range present {
		if _, wanted := want[name]; !wanted && (strings.HasPrefix(name, "user.") || strings.HasPrefix(name, aclXattrPrefix)) {
			note(name, retry(func() error { return n.removeXattr(name) }))
		}
	}
	// Going backwards, "user.*" comes before the access lists, which may take away the right to set it.
	for _, name := range slices.Backward(slices.Sorted(maps.Keys(want))) {
		note(name, retry(func() error { return n.setXattr(name, []byte(want[name])) }))
	}
	return failure
}

// adopt gives its attributes to what already has an entry's name and content, and reports whether that was safe.
func (r *restorer) adopt(dir directory, e *entry, found status) bool {
	// Its other names may lie outside the target, and would change too.
	if found.hasOtherNames {
		return false
	} else if !r.options.Preserve {
		r.setAttributes(dir, e.name, nil, e.record)
		return true
	}
	// Someone may still have it open for writing, so it must get no rights and no other owner.
	if _, hasCapability := e.record.Xattrs[capabilityXattr]; hasCapability || e.record.Mode&setIDBits != 0 || !found.isRegular() || e.record.Owner == nil {
		return false
	} else if uid, _, _ := r.localOwner(*e.record.Owner); uid != found.owner {
		return false
	}
	opened, err := dir.OpenFile(e.name, os.O_RDONLY)
	if err != nil {
		return false
	}
	now, err := statFile(opened)
	isSame := err == nil && now.id == found.id
	if isSame {
		_ = openInode{opened}.chmod(found.mode | 0o200) // Setting extended attributes needs that, and says so if it is missing.
		r.setAttributes(dir, e.name, opened, e.record)
	}
	return opened.Close() == nil && isSame
}

func (r *restorer) warnOnce(err error) {
	if err != nil && !r.warned && r.options.Warn != nil {
		r.warned = true
		r.options.Warn(fmt.Errorf("%w: %w", ErrAttributes, err))
	}
}
