package iofs

import (
	"io"
	"io/fs"
)

// folder is an fs.ReadDirFile.
type folder struct {
	fs   FS
	info info
	// unread has the entries that ReadDir has yet to return, once listed is set.
	unread []fs.DirEntry
	listed bool
}

func (f *folder) Stat() (fs.FileInfo, error) { return f.info, nil }

func (f *folder) Read([]byte) (int, error) { return 0, f.info.fail("read", errIsFolder) }

func (*folder) Close() error { return nil }

func (f *folder) ReadDir(count int) (entries []fs.DirEntry, err error) {
	if !f.listed {
		if f.unread, err = f.fs.list(f.info); err != nil {
			return nil, err
		}
		f.listed = true
	}
	if count <= 0 {
		count = len(f.unread)
	} else if len(f.unread) == 0 {
		return nil, io.EOF
	}
	count = min(count, len(f.unread))
	entries, f.unread = f.unread[:count:count], f.unread[count:]
	return entries, nil
}
