package tree

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/history"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

var (
	// ErrNotEmpty marks a folder that is not removed, because its content was not to be removed with it.
	ErrNotEmpty = errors.New("a folder with something in it")
	// ErrNotFile marks a folder or a link where content is needed.
	ErrNotFile = errors.New("only a file has content")

	errEmptyPath = pathError{`the path is empty: all of the vault is "/"`, fs.ErrInvalid}
)

// pathError has its own text, and matches one of the errors of package fs.
type pathError struct {
	text string
	kind error
}

func (e pathError) Error() string { return e.text }

func (e pathError) Unwrap() error { return e.kind }

// ErrInTheWay marks a path of the vault that keeps another from being written. It is an fs.ErrExist.
var ErrInTheWay error = pathError{"remove it first, or choose another path", fs.ErrExist}

func errInTheWay(path string) error {
	return fmt.Errorf("%q exists, and only a file can replace a file: %w", path, ErrInTheWay)
}

func errNotFolder(r volume.Record) error {
	return fmt.Errorf("%q is a %s, so nothing can go below it: %w", r.Path, r.Kind, ErrInTheWay)
}

// NotFoundError is an fs.ErrNotExist about a path in the vault.
type NotFoundError struct {
	typed  string
	unread []volume.ID
	// past is the point in history at which the path was looked for, if any.
	past history.Point
}

// InHistory reports whether the path was looked for in a tree from At.
func (e NotFoundError) InHistory() bool { return e.past != nil }

// Unwrap returns fs.ErrNotExist.
func (NotFoundError) Unwrap() error { return fs.ErrNotExist }

func (e NotFoundError) Error() string {
	if len(e.unread) > 0 {
		return fmt.Sprintf("%q is not in what can be read of the vault: it may be in lost volume %s", e.typed, e.unread)
	}
	if e.past != nil {
		return fmt.Sprintf("%q was not in the vault at change %s", e.typed, e.past)
	}
	return fmt.Sprintf("%q is not in the vault", e.typed)
}
