package command

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestDurationFlagsRefuseZero(t *testing.T) {
	require.ErrorContains(t, new(DurationValue).Set("0s"), "longer than 0")
}
