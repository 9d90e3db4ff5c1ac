package human

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// ErrNotTime matches the error for a text that is not written like any time or age. Such a text may be a name.
var ErrNotTime = errors.New(`not a time like "2026-03-01 14:00" or "yesterday", nor an age like "2d"`)

var (
	// dayAndClock splits a text into a day, the time of day, and a zone. All but the time of day may be empty.
	dayAndClock = regexp.MustCompile(`^(?:(.*?),?(?: at | |t|_))?(\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]m)?|\d{1,2} ?[ap]m) ?(.*)$`)
	yearFirst   = regexp.MustCompile(`^(\d{4})[-/.](\d\d?)[-/.](\d\d?)$`)
	yearLast    = regexp.MustCompile(`^(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)$`)
	// zoneOffset may be followed by the zone's name, as Go prints it.
	zoneOffset = regexp.MustCompile(`^(?:utc|gmt)? ?([-+])(\d\d?)(?::?(\d\d))?(?: [-+a-z0-9]+)?$`)
	// oneUnit matches the "a" of "a week ago".
	oneUnit = regexp.MustCompile(`(?i)^(an?|one) `)
	// bareM matches a number with the unit "m". clockUnit matches the units beside which that means minutes.
	bareM     = regexp.MustCompile(`(?i)([\d.]+) ?m(?:$|[^a-z])`)
	clockUnit = regexp.MustCompile(`(?i)\d ?(h|hrs?|hours?|s|secs?|seconds?)(?:$|[^a-z])`)

	clockLayouts = []string{"15:04:05", "15:04", "3:04:05pm", "3:04pm", "3pm"}
	dayLayouts   = []string{"2 Jan 2006", "2 January 2006", "Jan 2 2006", "January 2 2006"}
)

// Age is Duration for a value that may as well be minutes as months, such as how long history
// lasts. An "m" is an AmbiguousError, unless it stands beside hours or seconds.
func Age(text string) (time.Duration, error) {
	length, err := Duration(text)
	if match := bareM.FindStringSubmatch(singleSpaced(text)); err == nil && match != nil && !clockUnit.MatchString(singleSpaced(text)) {
		return 0, monthsOrMinutes(text, match[1], length)
	}
	return length, err
}

// Time reads a moment such as "2026-03-01 14:00", "yesterday 9am" or one in RFC 3339, or an age
// such as "2d" or "3 days ago". A time without a zone is in now's location. A day without a time
// means the end of that day, or now if it is today. The result may lie in the future.
func Time(text string, now time.Time) (time.Time, error) {
	plain := singleSpaced(text)
	lower := strings.ToLower(plain)
	if lower == "now" {
		return now, nil
	}
	if age, isAge := asAge(plain); isAge {
		length, err := Age(age)
		if doubt, ok := errors.AsType[*AmbiguousError](err); ok {
			doubt.Text = text
		}
		return now.Add(-length), err
	}
	dayText, clockText, zoneText := lower, "", ""
	if match := dayAndClock.FindStringSubmatch(lower); match != nil {
		dayText, clockText, zoneText = cmp.Or(match[1], "today"), match[2], match[3]
	}
	day, err := calendarDay(text, dayText, now)
	if err != nil {
		return time.Time{}, err
	}
	if clockText == "" {
		return endOfDay(day, now), nil
	}
	clock, found := parseAny(clockLayouts, strings.ReplaceAll(clockText, " ", ""))
	if !found {
		return time.Time{}, fmt.Errorf("%q has no such time of day: write it from 00:00 to 23:59:59", text)
	}
	wall := time.Date(day.Year(), day.Month(), day.Day(), clock.Hour(), clock.Minute(), clock.Second(), clock.Nanosecond(), time.UTC)
	return inZone(text, wall, zoneText, now.Location())
}

// asAge returns the length of time in "2d", "-2d" or "a week ago".
func asAge(text string) (age string, isAge bool) {
	age = strings.TrimPrefix(text, "-")
	if strings.HasSuffix(strings.ToLower(age), " ago") {
		return oneUnit.ReplaceAllString(age[:len(age)-len(" ago")], "1 "), true
	}
	for rest := decimalComma.ReplaceAllString(age, "0"); rest != ""; {
		part := durationPart.FindStringSubmatch(rest)
		if part == nil || durationUnit(strings.ToLower(part[2])) == 0 {
			return "", false
		}
		rest = rest[len(part[0]):]
	}
	return age, age != ""
}

// calendarDay returns a day's midnight in UTC. text is all that was typed.
func calendarDay(text, dayText string, now time.Time) (time.Time, error) {
	today := time.Date(now.Year(), now.Month(), now.Day(), 0, 0, 0, 0, time.UTC)
	switch dayText {
	case "today":
		return today, nil
	case "yesterday":
		return today.AddDate(0, 0, -1), nil
	}
	if day, found := parseAny(dayLayouts, strings.NewReplacer(",", "", ".", "").Replace(dayText)); found {
		return day, nil
	}
	var readings []string
	if match := yearFirst.FindStringSubmatch(dayText); match != nil {
		readings = []string{match[1] + "-" + match[2] + "-" + match[3]}
	} else if match = yearLast.FindStringSubmatch(dayText); match == nil {
		return time.Time{}, fmt.Errorf("%q is %w", text, ErrNotTime)
	} else if first, second, year := match[1], match[2], match[3]; len(year) < 4 {
		return time.Time{}, &AmbiguousError{Text: text, Advice: "any of its numbers may be the year; write it in full and first, as in 2026-03-01"}
	} else {
		readings = []string{year + "-" + second + "-" + first, year + "-" + first + "-" + second}
	}
	var days []time.Time
	for _, reading := range readings {
		if day, err := time.Parse("2006-1-2", reading); err == nil && !slices.ContainsFunc(days, day.Equal) {
			days = append(days, day)
		}
	}
	switch len(days) {
	case 0:
		return time.Time{}, fmt.Errorf("%q names a day that the calendar does not have: write it as year-month-day", text)
	case 1:
		return days[0], nil
	}
	const layout = "2006-01-02 for 2 January"
	return time.Time{}, &AmbiguousError{
		Text: text, Advice: fmt.Sprintf("the day or the month may come first; write %s, or %s", days[0].Format(layout), days[1].Format(layout)),
	}
}

func parseAny(layouts []string, text string) (parsed time.Time, found bool) {
	for _, layout := range layouts {
		if parsed, err := time.Parse(layout, text); err == nil {
			return parsed, true
		}
	}
	return time.Time{}, false
}

// endOfDay returns the last moment of a calendar day in now's location, or now if that is today.
func endOfDay(day, now time.Time) time.Time {
	if day.Format(time.DateOnly) == now.Format(time.DateOnly) {
		return now
	}
	// Where clocks change at midnight, the day's last hour may come twice or not at all.
	last := day.AddDate(0, 0, 1).Add(-time.Nanosecond)
	for {
		if moments := momentsAt(last, now.Location()); len(moments) > 0 {
			return moments[len(moments)-1]
		}
		last = last.Add(-15 * time.Minute)
	}
}

// momentsAt returns, in order, the moments at which the clocks of a location show what wall shows in UTC.
func momentsAt(wall time.Time, location *time.Location) (moments []time.Time) {
	for _, nearby := range []time.Time{wall.Add(-day), wall.Add(day)} {
		_, offset := nearby.In(location).Zone()
		moment := wall.Add(-time.Duration(offset) * time.Second).In(location)
		if _, actual := moment.Zone(); actual == offset && !slices.ContainsFunc(moments, moment.Equal) {
			moments = append(moments, moment)
		}
	}
	return moments
}

// inZone returns the moment at which the clocks of a zone show wall. The zone is an offset, UTC, or empty or the name of the local one.
func inZone(text string, wall time.Time, zone string, local *time.Location) (time.Time, error) {
	if zone == "z" || zone == "utc" || zone == "gmt" {
		return wall, nil
	}
	if match := zoneOffset.FindStringSubmatch(zone); match != nil {
		hours, hoursErr := strconv.Atoi(match[1] + match[2])
		minutes, minutesErr := strconv.Atoi(match[1] + cmp.Or(match[3], "0"))
		if cmp.Or(hoursErr, minutesErr) != nil || max(hours, -hours) > 14 || max(minutes, -minutes) > 59 {
			return time.Time{}, fmt.Errorf("%q has an offset that no zone has", text)
		}
		return wall.Add(-time.Duration(hours)*time.Hour - time.Duration(minutes)*time.Minute), nil
	}
	moments := momentsAt(wall, local)
	if len(moments) == 0 && zone == "" {
		return time.Time{}, fmt.Errorf("%q does not exist here, because the clocks were put forward: name a time before or after that, or add an offset such as +01:00", text)
	}
	moments = slices.DeleteFunc(moments, func(moment time.Time) bool {
		name, _ := moment.Zone()
		return zone != "" && !strings.EqualFold(name, zone)
	})
	switch len(moments) {
	case 0:
		return time.Time{}, fmt.Errorf("%q ends in %q, which is not the local zone at that time: write the zone as UTC, or as an offset such as +01:00", text, zone)
	case 1:
		return moments[0], nil
	}
	return time.Time{}, &AmbiguousError{Text: text, Advice: fmt.Sprintf("that time comes twice here, because the clocks were put back; write %s for the first, or %s for the second",
		moments[0].Format(time.RFC3339), moments[1].Format(time.RFC3339))}
}
