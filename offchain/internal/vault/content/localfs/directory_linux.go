package localfs

import (
	"golang.org/x/sys/unix"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

func (d osDirectory) Mknod(name string, kind uint32, device volume.Device) error {
	return retry(func() error {
		return unix.Mknodat(int(d), name, kind|0o600, int(unix.Mkdev(device.Major, device.Minor)))
	})
}

func (d osDirectory) RenameExclusive(from, to string) error {
	return retry(func() error { return unix.Renameat2(int(d), from, int(d), to, unix.RENAME_NOREPLACE) })
}

// cachedTail is how much of a large file stays in the page cache behind the last write.
const cachedTail = 32 << 20

// startWriteback asks the kernel to start writing a range to disk, so that a later sync has little to wait for.
//
// It also gives up the pages further back that are on disk by now. The next writes reuse them, which
// is faster than taking new ones, and a large restore does not push all else out of the cache.
func startWriteback(f file, offset, length int64) {
	_ = unix.SyncFileRange(int(f.Fd()), offset, length, unix.SYNC_FILE_RANGE_WRITE) // The sync reports any failure.
	if offset > cachedTail && offset/cachedTail != (offset+length)/cachedTail {
		_ = unix.Fadvise(int(f.Fd()), 0, offset-cachedTail, unix.FADV_DONTNEED) // It is only advice.
	}
}
