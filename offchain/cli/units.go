package cli

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/dustin/go-humanize"
)

const day = 24 * time.Hour

var (
	durationPart = regexp.MustCompile(`^(\d+\.?\d*|\.\d+) ?([a-z]+),? ?(?:and )?`)

	durationUnits = []struct {
		length time.Duration
		names  []string
	}{
		{time.Millisecond, []string{"ms"}},
		{time.Second, []string{"s", "sec", "secs", "second", "seconds"}},
		{time.Minute, []string{"m", "min", "mins", "minute", "minutes"}},
		{time.Hour, []string{"h", "hr", "hrs", "hour", "hours"}},
		{day, []string{"d", "day", "days"}},
		{7 * day, []string{"w", "wk", "wks", "week", "weeks"}},
		{30 * day, []string{"mo", "month", "months"}},
		{365 * day, []string{"y", "yr", "yrs", "year", "years"}},
	}
)

// parseDuration reads a positive length of time such as "30d", "1h30m" or "2 Weeks".
func parseDuration(text string) (time.Duration, error) {
	words := strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
	var total float64
	for rest := strings.Join(words, " "); ; {
		match := durationPart.FindStringSubmatch(rest)
		if match == nil {
			return 0, fmt.Errorf("%q is not a length of time: write it like 30d, 1h30m or \"2 weeks\"", text)
		}
		count, err := strconv.ParseFloat(match[1], 64)
		unit := durationUnit(match[2])
		if err != nil || unit == 0 {
			return 0, fmt.Errorf("%q is not a length of time: the units are ms, s, m, h, d, w, mo and y", text)
		}
		total += count * float64(unit)
		if rest = rest[len(match[0]):]; rest == "" {
			break
		}
	}
	if total < float64(time.Millisecond) || total > float64(200*365*day) {
		return 0, fmt.Errorf("%q is not between 1ms and 200 years", text)
	}
	return time.Duration(math.Round(total)), nil
}

func durationUnit(name string) time.Duration {
	for _, unit := range durationUnits {
		if slices.Contains(unit.names, name) {
			return unit.length
		}
	}
	return 0
}

// formatDuration rounds to the two largest units, as in "29d 23h".
func formatDuration(d time.Duration) string {
	for _, pair := range []struct {
		major, minor time.Duration
		majorName    string
		minorName    string
	}{{day, time.Hour, "d", "h"}, {time.Hour, time.Minute, "h", "m"}, {time.Minute, time.Second, "m", "s"}} {
		if d < pair.major-pair.minor/2 {
			continue
		}
		rounded := d.Round(pair.minor)
		text := fmt.Sprintf("%d%s", int64(rounded/pair.major), pair.majorName)
		if rest := int64(rounded % pair.major / pair.minor); rest > 0 {
			text += fmt.Sprintf(" %d%s", rest, pair.minorName)
		}
		return text
	}
	if d < 10*time.Second {
		return d.Round(10 * time.Millisecond).String()
	}
	return d.Round(time.Second).String()
}

func formatBytes[T int64 | uint64](size T) string { return humanize.IBytes(uint64(size)) }

// plural is such as "1 round" or "24 rounds".
func plural[T uint32 | uint64 | int](count T, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}

// durationValue is a flag that parseDuration reads.
type durationValue struct{ time.Duration }

func (v *durationValue) Set(text string) (err error) {
	v.Duration, err = parseDuration(text)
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
