package cli

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/cumulusnet/cumulus/internal/human"
)

func formatBytes[T int64 | uint64](size T) string { return humanize.IBytes(uint64(size)) }

// plural is such as "1 round" or "24 rounds".
func plural[T uint32 | uint64 | int](count T, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}

// durationValue is a flag for a positive length of time.
type durationValue struct{ time.Duration }

func (v *durationValue) Set(text string) (err error) {
	if v.Duration, err = human.Duration(text); err == nil && v.Duration == 0 {
		return errors.New("it must be longer than 0")
	}
	return err
}

func (v *durationValue) Type() string { return "time" }

func (v *durationValue) String() string {
	if v.Duration == 0 {
		return ""
	}
	return v.Duration.String()
}

// countValue is a flag for a decimal number from 1, where 0 stands for not given.
type countValue struct{ count *uint32 }

func (v countValue) Set(text string) error {
	count, err := strconv.ParseUint(strings.TrimSpace(text), 10, 32)
	if err != nil || count == 0 {
		return fmt.Errorf("it must be a whole number from 1 to %d", uint32(math.MaxUint32))
	}
	*v.count = uint32(count)
	return nil
}

func (v countValue) Type() string { return "N" }

func (v countValue) String() string {
	if *v.count == 0 {
		return ""
	}
	return fmt.Sprint(*v.count)
}
