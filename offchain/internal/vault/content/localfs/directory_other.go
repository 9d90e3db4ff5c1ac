//go:build !linux

package localfs

import (
	"errors"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

func (osDirectory) Mknod(string, uint32, volume.Device) error { return errors.ErrUnsupported }

func (osDirectory) RenameExclusive(_, _ string) error { return errors.ErrUnsupported }

func startWriteback(file, int64, int64) {}

// Pin can only go by the name here.
func (d osDirectory) Pin(name string) (pinned, error) { return namedInode{d, name}, nil }

func (namedInode) Close() error { return nil }

func (osDirectory) setModeWithoutFlag(string, uint32) error { return errors.ErrUnsupported }
