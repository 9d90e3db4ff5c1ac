//go:build !linux

package store

import "syscall"

// damageErrors are how the system reports a bad sector and a wrong checksum.
var damageErrors = []syscall.Errno{syscall.EIO, syscall.EBADMSG}
