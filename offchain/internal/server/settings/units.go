package settings

import (
	"fmt"
	"strings"
	"time"

	"github.com/cumulusnet/cumulus/internal/human"
)

// Size is a number of bytes, written like "64MiB" or "2 TB".
type Size uint64

// String writes the size exactly, in the largest binary unit that divides it.
func (s Size) String() string {
	units := []string{"B", "KiB", "MiB", "GiB", "TiB", "PiB"}
	for s != 0 && s%1024 == 0 && len(units) > 1 {
		s, units = s/1024, units[1:]
	}
	return fmt.Sprintf("%d%s", uint64(s), units[0])
}

// MarshalText implements encoding.TextMarshaler.
func (s Size) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (s *Size) UnmarshalText(text []byte) error {
	size, err := human.Size(string(text))
	*s = Size(size)
	return err
}

// Duration is a length of time, written like "7d", "1d12h" or "90s".
type Duration time.Duration

const day = 24 * time.Hour

func (d Duration) String() string {
	if days := time.Duration(d) / day; days > 0 && time.Duration(d)%day == 0 {
		return fmt.Sprintf("%dd", int64(days))
	}
	return time.Duration(d).String()
}

// MarshalText implements encoding.TextMarshaler.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (d *Duration) UnmarshalText(text []byte) error {
	if strings.TrimSpace(string(text)) == "0" {
		text = []byte("0s")
	}
	length, err := human.Duration(string(text))
	*d = Duration(length)
	return err
}
