package human

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	day  = 24 * time.Hour
	year = 365 * day
)

var (
	durationPart = regexp.MustCompile(`(?i)^(\d+\.?\d*|\.\d+) ?([a-zµ]+),? ?(?:and )?`)
	decimalComma = regexp.MustCompile(`^\d*,\d`)

	durationUnits = []struct {
		length time.Duration
		names  []string
	}{
		{time.Microsecond, []string{"us", "µs"}},
		{time.Millisecond, []string{"ms"}},
		{time.Second, []string{"s", "sec", "secs", "second", "seconds"}},
		{time.Minute, []string{"m", "min", "mins", "minute", "minutes"}},
		{time.Hour, []string{"h", "hr", "hrs", "hour", "hours"}},
		{day, []string{"d", "day", "days"}},
		{7 * day, []string{"w", "wk", "wks", "week", "weeks"}},
		{30 * day, []string{"mo", "month", "months"}},
		{year, []string{"y", "yr", "yrs", "year", "years"}},
	}
)

// Duration reads a length of time such as "30d", "1h30m" or "2 Weeks", to the
// microsecond. An "m" that many would read as months is an AmbiguousError.
func Duration(text string) (time.Duration, error) {
	var (
		total    float64 // microseconds
		previous time.Duration
		doubted  string
	)
	for rest := singleSpaced(text); ; {
		match := durationPart.FindStringSubmatch(rest)
		if match == nil && decimalComma.MatchString(rest) {
			return 0, fmt.Errorf("%q has a comma in a number: write decimals with a point, as in 1.5h", text)
		}
		if match == nil {
			return 0, fmt.Errorf("%q is not a length of time: write it like 30d, 1h30m or \"2 weeks\"", text)
		}
		count, err := strconv.ParseFloat(match[1], 64)
		unit := durationUnit(strings.ToLower(match[2]))
		if err != nil || unit == 0 {
			return 0, fmt.Errorf("%q is not a length of time: the units are ms, s, m, h, d, w, mo and y", text)
		}
		if match[2] == "M" && previous != time.Hour || match[2] == "m" && previous == year {
			doubted = match[1]
		}
		total, previous = total+count*float64(unit.Microseconds()), unit
		if rest = rest[len(match[0]):]; rest == "" {
			break
		}
	}
	if (total > 0 && total < 1) || total > float64((200*year).Microseconds()) {
		return 0, fmt.Errorf("%q is not between 1µs and 200 years", text)
	}
	length := time.Duration(math.Round(total)) * time.Microsecond
	if doubted != "" {
		return 0, monthsOrMinutes(text, doubted, length)
	}
	return length, nil
}

// monthsOrMinutes refuses a text in which a number has the unit "m". literal is its length if that means minutes.
func monthsOrMinutes(text, number string, literal time.Duration) error {
	return &AmbiguousError{Text: text, Advice: fmt.Sprintf("write %smo for months, or %[1]smin for minutes", number), Literal: literal.String()}
}

func durationUnit(name string) time.Duration {
	for _, unit := range durationUnits {
		if slices.Contains(unit.names, name) {
			return unit.length
		}
	}
	return 0
}

// FormatDuration rounds to the two largest units, as in "29d 23h".
func FormatDuration(d time.Duration) string {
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
