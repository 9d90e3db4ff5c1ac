package server

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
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
	size, err := humanize.ParseBytes(strings.TrimSpace(string(text)))
	if err != nil || size > 1<<53 {
		return fmt.Errorf("%q is not a size like \"500MB\" or \"2TiB\", up to 8PiB", text)
	}
	*s = Size(size)
	return nil
}

// Duration is a length of time, written like "7d", "1d12h" or "90s".
type Duration time.Duration

const day = 24 * time.Hour

var daysAndRest = regexp.MustCompile(`^(?:(\d{1,5})d)?((?:\d.*)?)$`)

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
	refusal := fmt.Errorf("%q is not a duration like \"7d\", \"12h\" or \"90s\"", text)
	parts := daysAndRest.FindStringSubmatch(strings.ToLower(strings.Join(strings.Fields(string(text)), "")))
	if parts == nil || parts[0] == "" {
		return refusal
	}
	days, err := strconv.Atoi("0" + parts[1])
	if err != nil {
		return refusal
	}
	rest, err := time.ParseDuration("0" + parts[2])
	if err != nil || rest > math.MaxInt64-time.Duration(days)*day {
		return refusal
	}
	*d = Duration(time.Duration(days)*day + rest)
	return nil
}
