package store

import "syscall"

// damageErrors are how Linux reports a bad sector, corrupt metadata and a wrong checksum.
var damageErrors = []syscall.Errno{syscall.EIO, syscall.EUCLEAN, syscall.EBADMSG}
