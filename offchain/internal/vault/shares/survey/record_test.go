package survey

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
)

func TestRecordFixture(t *testing.T) {
	require.Equal(t, Record{outages: map[string]outage{
		"07" + strings.Repeat("00", 31): {Since: time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC), Repaired: true},
	}}, LoadRecord("testdata/v1"))
}

func TestRecordFixtureWithIncidents(t *testing.T) {
	require.Equal(t, Record{incidents: []incident{
		{Server: "server", Set: 7, Period: 3, Height: 90},
		{Server: "another server", Height: 95, Minor: true},
	}}, LoadRecord("testdata/v1-with-incidents"))
}

func TestDamageNoteFixture(t *testing.T) {
	require.Equal(t, map[por.FileID][]uint64{{7, 0xab}: {0, 5, 4095}}, DamageNotesIn("testdata/v1-with-damage").load())
}
