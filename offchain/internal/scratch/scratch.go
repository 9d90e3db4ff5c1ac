// Package scratch makes temporary files that leave nothing behind.
package scratch

import (
	"errors"
	"os"
)

// File returns a temporary file in dir. It has no name, so it is gone however the process ends.
func File(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	file, err := os.CreateTemp(dir, "scratch-*")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
