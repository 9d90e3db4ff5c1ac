package command

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestDurationFlagsRefuseZero(t *testing.T) {
	require.ErrorContains(t, new(DurationValue).Set("0s"), "longer than 0")
}

func TestASpanIsBlocksOrTime(t *testing.T) {
	span := SpanValue{Blocks: new(uint32), Time: new(time.Duration)}
	for text, want := range map[string]string{"600": "600", "600 Blocks": "600", "12h": "12h0m0s", "1 day": "24h0m0s"} {
		require.NoError(t, span.Set(text))
		require.Equal(t, want, span.String())
	}
	for text, cause := range map[string]string{"0": "whole number", "1.5": "whole number", "6M": "6mo", "soon": "not a length of time"} {
		require.ErrorContains(t, span.Set(text), cause)
	}
}
