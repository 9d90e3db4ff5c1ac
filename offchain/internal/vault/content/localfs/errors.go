package localfs

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
)

// ErrOldFormat stops a copy whose options need volumes of version 2, in a vault that does not write them.
var ErrOldFormat = errors.New("a vault of format 1 keeps no owners, extended attributes, hard links, FIFOs or devices")

// Errors that stop Put or PutStream.
var (
	ErrEmptyDestination = errors.New("the path in the vault is empty")
	ErrStreamNeedsName  = errors.New("a stream has no name of its own")
	ErrDeleteLimit      = errors.New("more than the limit allows")
)

// Reasons for which Put leaves a path out.
var (
	ErrChanged         = errors.New("it changed while it was read")
	ErrTooLarge        = fmt.Errorf("it is larger than %d TiB", tree.MaxFileSize>>40)
	ErrSpecialFile     = errors.New("it is a FIFO or a device")
	ErrSocket          = errors.New("a socket cannot be stored")
	ErrFolderInVault   = errors.New("the vault has a folder there")
	ErrExcludedInVault = errors.New("the vault has a folder there that is excluded, or that holds excluded paths")
	ErrVaultOwnFolder  = errors.New("it is the vault's own folder in the home")
)

// Errors that stop Get. If its target exists and may not be replaced, the error matches fs.ErrExist.
var (
	ErrBusy           = errors.New("another get is writing there")
	ErrNotRegularFile = errors.New("not a regular file")
	ErrFileNeedsName  = errors.New("cannot keep its name in a folder")
)

// Reasons for which Get leaves a path out. If a different file is in the way, the reason matches fs.ErrExist.
var (
	ErrInvalidName   = errors.New("no local file can have its name")
	ErrTemporaryName = errors.New("it has the name of a temporary file of `get`")
	ErrAlsoFolder    = errors.New("the vault also has a folder of that name")
	ErrFolderOnDisk  = errors.New("a local folder has its name")
	ErrNameTaken     = errors.New("its name is taken, by a name that this file system treats as the same or by a file that has just appeared")
)

// Warnings, after which the copy goes on.
var (
	ErrSourceIsLink  = errors.New("only the link is stored, and not what it points to")
	ErrMostIsLost    = errors.New("deletes or empties most of what is stored")
	ErrAttributes    = errors.New("modes or times cannot be set here, so files are written without them")
	ErrNotPreserved  = errors.New("not everything could be restored")
	ErrNeedsPreserve = errors.New("FIFOs and devices are not written")
)

var errXattrsTooLarge = fmt.Errorf("a path's extended attributes may have %d MiB", maxXattrBytes>>20)

// SkipFunc is told of each path that a copy leaves out, and why. The copy then goes on with the
// other paths. If the SkipFunc is nil, the first such path ends the copy with an error.
type SkipFunc func(path string, reason error)

// existsError says that a local path holds something that Get may not replace.
type existsError struct{ path string }

func (e existsError) Error() string { return fmt.Sprintf("%q exists", e.path) }

func (existsError) Unwrap() error { return fs.ErrExist }

// skippedError marks a failure of one path in a Put, which does not stop the other paths.
type skippedError struct{ error }

func (s skippedError) Unwrap() error { return s.error }

func readError(path string, err error) error {
	return fmt.Errorf("cannot read %q: %w", path, withoutPath(err))
}

func writeError(path string, err error) error {
	return fmt.Errorf("cannot write %q: %w", path, withoutPath(err))
}

// withoutPath removes the path from an error of package os. Those errors show the path unquoted,
// and a file's name may hold control characters.
func withoutPath(err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		return inner.Err
	}
	if inner, ok := errors.AsType[*os.LinkError](err); ok {
		return inner.Err
	}
	return err
}
