package human

import (
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/stretchr/testify/require"
)

func noonIn(t *testing.T, zone string) time.Time {
	t.Helper()
	location, err := time.LoadLocation(zone)
	require.NoError(t, err)
	return time.Date(2026, 11, 10, 12, 0, 0, 0, location)
}

func TestTimes(t *testing.T) {
	now := noonIn(t, "Europe/Berlin")
	for want, texts := range map[string][]string{
		"2026-03-01T13:00:00Z": {
			"2026-03-01 14:00", " 2026-03-01\u00a014:00:00\n", "2026-03-01T14:00", "2026/3/1 2pm", "1 March 2026, 14:00", "Mar 1, 2026 at 2:00 PM", "2026-03-01_14:00",
			"2026-03-01T13:00:00Z", "2026-03-01 13:00 UTC", "2026-03-01T08:00:00-05:00", "2026-03-01 18:30 +0530", "2026-03-01 09:30 -03:30", "2026-03-01 14:00 CET",
			"2026-03-01 14:00:00 +0100 CET", "2026-03-01 15:00 UTC+2",
		},
		"2026-03-01T13:00:00.25Z":        {"2026-03-01T13:00:00.25Z"},
		"2026-03-25T22:59:59.999999999Z": {"2026-03-25", "25.03.2026", "03/25/2026", "25 Mar 2026"},
		"2026-03-03T22:59:59.999999999Z": {"03/03/2026"},
		"2026-11-09T22:59:59.999999999Z": {"yesterday", "Yesterday"},
		"2026-11-09T08:00:00Z":           {"yesterday 9:00", "yesterday at 9am"},
		"2026-11-10T08:00:00Z":           {"09:00", "today 9 am", "3h", "2h60m", "180min ago"},
		"2026-11-10T11:00:00Z":           {"now", "today", "2026-11-10", "0s"},
		"2026-11-03T11:00:00Z":           {"7d", "-7d", "7 days ago", "a week ago", "1W"},
		"2026-10-25T00:30:00Z":           {"2026-10-25 02:30 CEST", "2026-10-25T02:30:00+02:00"},
		"2026-10-25T01:30:00Z":           {"2026-10-25 02:30 CET"},
	} {
		for _, text := range texts {
			got, err := Time(text, now)
			require.NoError(t, err)
			require.Equal(t, want, got.UTC().Format(time.RFC3339Nano), text)
		}
	}
}

func TestTimesThatAreRefused(t *testing.T) {
	now := noonIn(t, "Europe/Berlin")
	for text, cause := range map[string]string{
		"2026-10-25 02:30":       "2026-10-25T02:30:00+02:00 for the first, or 2026-10-25T02:30:00+01:00 for the second",
		"2026-03-29 02:30":       "clocks were put forward",
		"01/02/2026":             "2026-02-01 for 1 February, or 2026-01-02 for 2 January",
		"01.02.2026 14:00":       "the day or the month",
		"26-03-01":               "may be the year",
		"1m":                     "1mo for months, or 1min for minutes",
		"6 m ago":                `"6 m ago" is ambiguous`,
		"1d6m":                   "6mo",
		"1,5h":                   "comma",
		"2026-02-30":             "calendar",
		"2026-03-01 25:00":       "time of day",
		"2026-03-01 14:00 IST":   "not the local zone",
		"2026-03-01 14:00+19:00": "offset",
		"3 fortnights ago":       "units",
		"999y":                   "200 years",
	} {
		_, err := Time(text, now)
		require.ErrorContains(t, err, cause, text)
		require.NotErrorIs(t, err, ErrNotTime, text)
	}
	for _, name := range []string{"", "before-upgrade", "v1.2", "7", "2026", "3f9a21c4-12", "1d2e3f4a-7", "2d-render", "release 14:00", "1st"} {
		_, err := Time(name, now)
		require.ErrorIs(t, err, ErrNotTime, name)
	}
}

func TestADayEndsEvenIfClocksChangeAtMidnight(t *testing.T) {
	now := noonIn(t, "America/Santiago")
	for text, want := range map[string]string{"2026-04-04": "2026-04-05T04:00:00Z", "2026-09-05": "2026-09-06T04:00:00Z"} {
		got, err := Time(text, now)
		require.NoError(t, err)
		require.Equal(t, want, got.Add(time.Nanosecond).UTC().Format(time.RFC3339Nano))
	}
}
