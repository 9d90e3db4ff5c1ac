package command

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestMeterSaysHowLongASlowLinkWillTake(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const total, burst, perSecond = 1 << 30, 150 << 20, 100 << 10
		var out strings.Builder
		meter := NewMeter(&out)
		meter.Show("Storing", 0, total)
		for second := range int64(10) {
			time.Sleep(time.Second)
			meter.Show("Storing", burst+second*perSecond, total)
		}
		require.Equal(t, "Storing 1.0 GiB\nStoring: 151 MiB of 1.0 GiB, about 2.5 h left\n", out.String())
	})
}

func TestNothingIsEstimatedWithoutProgress(t *testing.T) {
	var e estimate
	for second := range 20 {
		require.Empty(t, e.left(time.Duration(second)*time.Second, 5, 10))
	}
}
