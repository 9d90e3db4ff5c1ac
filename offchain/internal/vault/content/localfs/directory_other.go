//go:build !linux

package localfs

import (
	"errors"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

func (osDirectory) Mknod(string, uint32, volume.Device) error { return errors.ErrUnsupported }

func (osDirectory) RenameExclusive(_, _ string) error { return errors.ErrUnsupported }

func startWriteback(file, int64, int64) {}
