package store

import (
	"os"

	"golang.org/x/sys/unix"
)

// direct makes a read or a write bypass the page cache, and returns how many bytes it moved. It drops
// the call's error, since the caller does the rest in the usual way and meets any real fault again.
func direct(file *os.File, call func() (int, error)) int {
	flags, err := unix.FcntlInt(file.Fd(), unix.F_GETFL, 0)
	if err == nil {
		_, err = unix.FcntlInt(file.Fd(), unix.F_SETFL, flags|unix.O_DIRECT)
	}
	if err != nil {
		return 0
	}
	defer unix.FcntlInt(file.Fd(), unix.F_SETFL, flags) //nolint:errcheck // The file had these flags before.
	n, _ := call()
	return n
}
