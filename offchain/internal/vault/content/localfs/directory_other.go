//go:build !linux

package localfs

import "errors"

func (osDirectory) RenameExclusive(_, _ string) error { return errors.ErrUnsupported }

func startWriteback(file, int64, int64) {}
