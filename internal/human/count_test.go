package human

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestCountOrPercent(t *testing.T) {
	for text, want := range map[string][2]float64{
		"0": {}, "010": {10, 0}, " 1,000 ": {1000, 0}, "12\u202f500": {12500, 0}, "1_000_000": {1e6, 0},
		"0%": {}, "10 %": {0, 10}, "2.5%": {0, 2.5}, "2,5\u00a0%": {0, 2.5}, ".5%": {0, 0.5}, "0,125%": {0, 0.125}, "100%": {0, 100},
	} {
		count, percent, err := CountOrPercent(text)
		require.NoError(t, err, text)
		require.Equal(t, want, [2]float64{float64(count), percent}, text)
	}
	for _, text := range []string{"0.5", "0,100", "1.000", "1,5", "1,000%"} {
		_, _, err := CountOrPercent(text)
		require.ErrorContains(t, err, "is ambiguous", text)
	}
	for _, text := range []string{"", "%", "-1", "101%", "1 0", "10MB", "NaN%", "1e1%", "5%%", "99999999999999999999"} {
		_, _, err := CountOrPercent(text)
		require.ErrorContains(t, err, "neither a count", text)
	}
}

func TestPercent(t *testing.T) {
	for text, want := range map[string]float64{"5%": 5, "0.5 %": 0.5, "2,5%": 2.5, "100%": 100} {
		got, err := Percent(text)
		require.NoError(t, err)
		require.InDelta(t, want, got, 0, text)
	}
	for text, cause := range map[string]string{"5": "its sign", "0.05": "its sign", "1 000": "not a share", "101%": "not a share", "-5%": "not a share", "": "not a share", "1,000%": "comma"} {
		_, err := Percent(text)
		require.ErrorContains(t, err, cause, text)
	}
}

func TestPlural(t *testing.T) {
	for count, want := range []string{"0 shares", "1 share", "2 shares"} {
		require.Equal(t, want, Plural(count, "share"))
	}
}
