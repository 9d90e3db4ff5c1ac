package human

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestDurationsAreReadAsPeopleTypeThem(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"30d": 30 * day, " 30 Days\r\n": 30 * day, "1H30M": 90 * time.Minute, "1.5h": 90 * time.Minute, ".5 d": 12 * time.Hour,
		"1 week, 2 days and 3 hours": 9*day + 3*time.Hour, "6\u00a0months": 180 * day, "1y": 365 * day, "250ms": 250 * time.Millisecond,
		"200µs": 200 * time.Microsecond,
	} {
		got, err := Duration(text)
		require.NoError(t, err)
		require.Equal(t, want, got, text)
	}
	for _, text := range []string{"", "30", "d", "-1h", "0.1us", "1,5h", "1 5h", "1h30", "3 fortnights", "1e3s", "300y", strings.Repeat("9", 400) + "s"} {
		_, err := Duration(text)
		require.Error(t, err, text)
	}
}

func TestFormatDuration(t *testing.T) {
	for d, want := range map[time.Duration]string{
		0: "0s", 1234 * time.Millisecond: "1.23s", 59600 * time.Millisecond: "1m", 90 * time.Second: "1m 30s",
		time.Hour - 200*time.Millisecond: "1h", 30*day - time.Minute: "30d", 49 * time.Hour: "2d 1h",
	} {
		require.Equal(t, want, FormatDuration(d))
	}
}

func FuzzDuration(f *testing.F) {
	f.Add("1 week, 2.5 days")
	f.Fuzz(func(t *testing.T, text string) {
		if d, err := Duration(text); err == nil {
			again, err := Duration(FormatDuration(max(d, time.Second).Truncate(time.Second)))
			require.NoError(t, err)
			require.InEpsilon(t, max(d, time.Second), again, 0.5)
		}
	})
}
