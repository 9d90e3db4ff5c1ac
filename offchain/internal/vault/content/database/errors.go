package database

import (
	"errors"
	"fmt"
	"syscall"

	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"
)

// ErrDamaged marks a database whose content cannot be trusted.
var ErrDamaged = errors.New("the database is damaged")

// Classify marks the errors of SQLite that only a damaged file explains, and returns others as they are.
// Our statements are fixed, so a missing column or a broken constraint is damage too.
func Classify(err error) error {
	cause, ok := errors.AsType[*sqlite.Error](err)
	if !ok || errors.Is(err, ErrDamaged) {
		return err
	}
	switch cause.Code() & 0xff {
	case codes.SQLITE_CORRUPT, codes.SQLITE_NOTADB, codes.SQLITE_ERROR, codes.SQLITE_CONSTRAINT, codes.SQLITE_MISMATCH,
		codes.SQLITE_READONLY, codes.SQLITE_TOOBIG, codes.SQLITE_PROTOCOL:
	case codes.SQLITE_IOERR:
		if Full(err) {
			return err
		}
	default:
		return err
	}
	return fmt.Errorf("%w: %w", ErrDamaged, err)
}

// Full reports whether an error says that the disk has no room, or takes no more writes.
func Full(err error) bool {
	if cause, ok := errors.AsType[*sqlite.Error](err); ok {
		switch cause.Code() {
		case codes.SQLITE_FULL, codes.SQLITE_CANTOPEN, codes.SQLITE_IOERR_SHMSIZE, codes.SQLITE_IOERR_SHMOPEN, codes.SQLITE_IOERR_WRITE, codes.SQLITE_IOERR_FSYNC:
			return true
		}
	}
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
}
