package survey

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestRecordFixture(t *testing.T) {
	require.Equal(t, Record{outages: map[string]outage{
		"07" + strings.Repeat("00", 31): {Since: time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC), Repaired: true},
	}}, LoadRecord("testdata/v1"))
}
