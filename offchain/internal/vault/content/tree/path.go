package tree

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

const (
	// MaxPathSize is the most bytes in a path, and maxNameSize in each of its parts, as on Linux.
	MaxPathSize, maxNameSize = 4096, 255
	// MaxFileSize keeps a file's record within an index.
	MaxFileSize = 4 << 40
)

// Clean removes the slashes around a path that a user has typed, and reports whether it must name a folder. The top is "".
func Clean(typed string) (path string, folder bool) {
	path = strings.TrimPrefix(strings.Trim(typed, "/"), "./")
	if path == "." || path == "" {
		return "", true
	}
	return path, strings.HasSuffix(typed, "/")
}

// AsFolder returns the path under which a folder's record is, and which all paths in it start with.
func AsFolder(path string) string {
	if path == "" {
		return ""
	}
	return path + "/"
}

// Base returns the last part of a path.
func Base(path string) string {
	path = strings.TrimSuffix(path, "/")
	return path[strings.LastIndexByte(path, '/')+1:]
}

// CheckPath refuses a path that no local file can have. S3 can write such paths; the commands cannot.
func CheckPath(path string) error {
	if len(path) > MaxPathSize {
		return fmt.Errorf("the path has %d bytes, and the most is %d", len(path), MaxPathSize)
	}
	for name := range strings.SplitSeq(path, "/") {
		switch {
		case name == "" || name == "." || name == "..":
			return errors.New(`a part of the path is empty, "." or ".."`)
		case strings.Contains(name, "\x00"):
			return errors.New("the path has a zero byte")
		case len(name) > maxNameSize:
			return fmt.Errorf("a part of the path has %d bytes, and the most is %d", len(name), maxNameSize)
		}
	}
	return nil
}

// IsFolder reports whether a record is a folder's, or the empty object that S3 clients write for one.
func IsFolder(r volume.Record) bool {
	return r.Kind == volume.Folder || r.Kind == volume.File && len(r.Pieces) == 0 && strings.HasSuffix(r.Path, "/")
}

// KindOf returns a record's kind, but Folder wherever IsFolder says so.
func KindOf(r volume.Record) volume.Kind {
	if IsFolder(r) {
		return volume.Folder
	}
	return r.Kind
}

// impliedFolder stands for a folder that has no record, and exists only as a part of longer paths. It has the zero stamp and time.
func impliedFolder(path string) volume.Record { return newFolder(path, time.Time{}) }

func newFolder(path string, modified time.Time) volume.Record {
	return volume.Record{Path: path, Kind: volume.Folder, Mode: 0o755, Modified: modified}
}
