package command

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/dustin/go-humanize"

	"github.com/cumulusnet/cumulus/internal/human"
)

// FormatBytes is such as "1.5 GiB".
func FormatBytes[T int64 | uint64](size T) string { return humanize.IBytes(uint64(size)) }

// FormatTime is such as "2026-12-30 19:40 UTC", in the user's time zone.
func FormatTime(t time.Time) string { return t.Local().Format("2006-01-02 15:04 MST") }

// DurationValue is a flag for a positive length of time.
type DurationValue struct{ time.Duration }

// Set implements pflag.Value.
func (v *DurationValue) Set(text string) (err error) {
	if v.Duration, err = human.Duration(text); err == nil && v.Duration == 0 {
		return errors.New("it must be longer than 0")
	}
	return err
}

// Type implements pflag.Value.
func (v *DurationValue) Type() string { return "time" }

func (v *DurationValue) String() string {
	if v.Duration == 0 {
		return ""
	}
	return v.Duration.String()
}

// CountValue is a flag for a decimal number from 1, where 0 stands for not given.
type CountValue struct{ Count *uint32 }

// Set implements pflag.Value.
func (v CountValue) Set(text string) error {
	count, err := strconv.ParseUint(strings.TrimSpace(text), 10, 32)
	if err != nil || count == 0 {
		return fmt.Errorf("it must be a whole number from 1 to %d", uint32(math.MaxUint32))
	}
	*v.Count = uint32(count)
	return nil
}

// Type implements pflag.Value.
func (v CountValue) Type() string { return "N" }

func (v CountValue) String() string {
	if *v.Count == 0 {
		return ""
	}
	return fmt.Sprint(*v.Count)
}

// SpanValue is a flag for a number of blocks or a length of time. It sets one, and clears the other.
type SpanValue struct {
	Blocks *uint32
	Time   *time.Duration
}

// Set implements pflag.Value.
func (v SpanValue) Set(text string) error {
	*v.Blocks, *v.Time = 0, 0
	if count := strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text)), "blocks"); !strings.ContainsFunc(count, unicode.IsLetter) {
		return CountValue{v.Blocks}.Set(count)
	}
	var length DurationValue
	err := length.Set(text)
	*v.Time = length.Duration
	return err
}

// Type implements pflag.Value.
func (v SpanValue) Type() string { return "time|N" }

func (v SpanValue) String() string {
	return CountValue{v.Blocks}.String() + (&DurationValue{*v.Time}).String()
}
