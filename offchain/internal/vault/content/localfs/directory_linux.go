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

// startWriteback asks the kernel to start writing a range to disk, so that a later sync has little to wait for.
func startWriteback(f file, offset, length int64) {
	_ = unix.SyncFileRange(int(f.Fd()), offset, length, unix.SYNC_FILE_RANGE_WRITE) // The sync reports any failure.
}
