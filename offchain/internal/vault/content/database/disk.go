package database

import (
	"io/fs"
	"syscall"
)

// DiskSpace returns the free and the total bytes of the disk that holds a path.
func DiskSpace(path string) (free, total int64, err error) {
	var stat syscall.Statfs_t
	if err := syscall.Statfs(path, &stat); err != nil {
		return 0, 0, &fs.PathError{Op: "statfs", Path: path, Err: err}
	}
	size := uint64(stat.Bsize)
	return int64(stat.Bavail * size), int64(stat.Blocks * size), nil
}

// SpareRoom returns how many bytes of a disk the vault leaves free, for the home's small files and for other programs.
func SpareRoom(total int64) int64 { return min(total/8, 64<<20) }
