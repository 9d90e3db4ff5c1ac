package iofs

import (
	"io/fs"
	"path"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// info is an fs.FileInfo.
type info struct {
	// name is how the caller named the record, which may be through links.
	name   string
	record volume.Record
}

func (i info) Name() string       { return path.Base(i.name) }
func (i info) Size() int64        { return i.record.Size() }
func (i info) Mode() fs.FileMode  { return Mode(i.record) }
func (i info) ModTime() time.Time { return i.record.Modified }
func (i info) IsDir() bool        { return tree.IsFolder(i.record) }
func (info) Sys() any             { return nil }

func (i info) fail(op string, err error) error { return &fs.PathError{Op: op, Path: i.name, Err: err} }

// Mode returns a record's type and permissions as package fs has them.
func Mode(r volume.Record) fs.FileMode {
	mode := fs.FileMode(r.Mode).Perm()
	for bit, flag := range map[uint32]fs.FileMode{0o4000: fs.ModeSetuid, 0o2000: fs.ModeSetgid, 0o1000: fs.ModeSticky} {
		if r.Mode&bit != 0 {
			mode |= flag
		}
	}
	switch tree.KindOf(r) {
	case volume.Folder:
		return mode | fs.ModeDir
	case volume.Link:
		return mode | fs.ModeSymlink
	case volume.FIFO:
		return mode | fs.ModeNamedPipe
	case volume.CharDevice:
		return mode | fs.ModeDevice | fs.ModeCharDevice
	case volume.BlockDevice:
		return mode | fs.ModeDevice
	default:
		return mode
	}
}
