package alert

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

var (
	then       = time.Date(2027, 1, 2, 3, 4, 5, 0, time.UTC)
	errRefused = errors.New("refused")
)

// inbox is a receiver that notes the kind and the state of each message.
type inbox struct {
	name    string
	failure error
	got     []string
}

func (i *inbox) String() string { return i.name }

func (i *inbox) id() string { return i.name }

func (i *inbox) send(_ context.Context, m Message) error {
	if i.failure == nil {
		i.got = append(i.got, fmt.Sprint(m.Kind, " ", m.State))
	}
	return i.failure
}

// tellAnew tells as a new process does.
func tellAnew(t *testing.T, dir string, now time.Time, c Condition, receivers ...Receiver) error {
	_, err := New(Config{Dir: dir, Receivers: receivers}).Tell(t.Context(), now, c)
	return err
}

func TestEachChangeIsToldOnceAcrossRestarts(t *testing.T) {
	dir, to := t.TempDir(), &inbox{}
	for i, state := range []State{OK, "degraded", "degraded", "lost", OK, OK, "degraded"} {
		require.NoError(t, tellAnew(t, dir, then, Condition{Kind: Health, State: state, Text: fmt.Sprint(i)}, to))
		require.NoError(t, tellAnew(t, dir, then, OfNode(nil, 0), to))
	}
	require.Equal(t, []string{"health degraded", "health lost", "health ok", "health degraded"}, to.got)
}

func TestTroubleThatComesAndGoesIsToldOnce(t *testing.T) {
	dir := t.TempDir()
	for i, step := range []struct {
		minute int
		state  State
		told   bool
	}{
		{0, "degraded", true}, {10, OK, false}, {60, "degraded", false}, {70, OK, false}, {120, OK, false},
		{125, atRisk, true}, {130, "degraded", false}, {135, atRisk, false}, {140, "lost", true}, // Anything worse is told at once.
		{150, OK, false}, {200, atRisk, false}, {210, "degraded", true}, // For an hour it has been better than lost.
		{220, OK, false}, {279, OK, false}, {280, OK, true}, {281, "degraded", true},
		{1000, OK, false}, {300, OK, false}, {360, OK, true}, // The clock was ahead.
	} {
		n := New(Config{Dir: dir, Receivers: []Receiver{&inbox{}}, Recovery: time.Hour})
		sent, err := n.Tell(t.Context(), then.Add(time.Duration(step.minute)*time.Minute), Condition{Kind: Health, State: step.state})
		require.NoError(t, err)
		require.Equal(t, step.told, len(sent) == 1, "step %d", i)
	}
}

func TestOnlyTheReceiverThatFailedIsToldAgain(t *testing.T) {
	dir, down, up := t.TempDir(), &inbox{name: "down", failure: errRefused}, &inbox{name: "up"}
	require.ErrorIs(t, tellAnew(t, dir, then, OfNode(errRefused, 0), down, up), errRefused)
	down.failure = nil
	for range 2 {
		require.NoError(t, tellAnew(t, dir, then, OfNode(errRefused, 0), down, up))
	}
	require.Equal(t, []string{"node unreachable"}, down.got)
	require.Equal(t, []string{"node unreachable"}, up.got)
}

func TestAShortFailureIsNotTold(t *testing.T) {
	dir, to := t.TempDir(), &inbox{}
	for minute, failure := range []error{errRefused, errRefused, nil, errRefused, errRefused} {
		require.NoError(t, tellAnew(t, dir, then.Add(time.Duration(minute)*time.Minute), OfNode(failure, 2*time.Minute), to))
	}
	require.Empty(t, to.got)
	require.NoError(t, tellAnew(t, dir, then.Add(5*time.Minute), OfNode(errRefused, 2*time.Minute), to))
	require.Equal(t, []string{"node unreachable"}, to.got)
}

func TestProcessesOfOneHomeTellOnceBetweenThem(t *testing.T) {
	dir, inboxes := t.TempDir(), make([]inbox, 4)
	var processes sync.WaitGroup
	for i := range inboxes {
		processes.Go(func() { assert.NoError(t, tellAnew(t, dir, then, OfNode(errRefused, 0), &inboxes[i])) })
	}
	processes.Wait()
	var got []string
	for _, to := range inboxes {
		got = append(got, to.got...)
	}
	require.Len(t, got, 1)
}

func TestAHomeThatCannotBeWrittenNeitherSilencesNorRepeats(t *testing.T) {
	blocked, to := filepath.Join(t.TempDir(), "file"), &inbox{}
	require.NoError(t, os.WriteFile(blocked, nil, 0o600))
	n := New(Config{Dir: blocked, Receivers: []Receiver{to}})
	for _, failure := range []error{errRefused, errRefused, nil, nil} {
		_, err := n.Tell(t.Context(), then, OfNode(failure, 0))
		require.NoError(t, err)
	}
	require.Equal(t, []string{"node unreachable", "node ok"}, to.got)
}

func TestVersion1IsReadAndDamageOnlyRepeatsAnAlert(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/v1")))
	failing, err := Command("false")
	require.NoError(t, err)
	require.NoError(t, tellAnew(t, dir, then.Add(time.Hour), Condition{Kind: Health, State: "degraded"}, failing))
	require.Error(t, tellAnew(t, dir, then.Add(time.Hour), OfNode(errRefused, time.Hour), failing))
	require.Equal(t, then, New(Config{Dir: dir}).LastWriteSeen(t.Context(), then.Add(time.Hour), []upkeep.Volume{liveVolume(1)}))

	for _, damage := range []string{"", "null", `{"version":1}`, `{"version":1,"told":{},"since":{},"better":null}`, `{"version":1,"told":{"`} {
		to := &inbox{}
		require.NoError(t, os.WriteFile(filepath.Join(dir, fileName), []byte(damage), 0o600))
		for range 2 {
			require.NoError(t, tellAnew(t, dir, then, OfNode(errRefused, 0), to))
		}
		require.Len(t, to.got, 1)
	}
}

func liveVolume(id byte, replaces ...byte) (v upkeep.Volume) {
	v.ID = placement.VolumeID{id}
	for _, old := range replaces {
		v.Replaces = append(v.Replaces, placement.VolumeID{old})
	}
	return v
}

func TestAStewardTellsAWriteFromACompaction(t *testing.T) {
	dir := t.TempDir()
	for hour, step := range []struct {
		live      []upkeep.Volume
		lastWrite int
	}{
		{nil, 0},
		{nil, 0},
		{[]upkeep.Volume{liveVolume(1), liveVolume(2)}, 2},
		{[]upkeep.Volume{liveVolume(3, 1, 2)}, 2},
		{[]upkeep.Volume{liveVolume(3, 1, 2)}, 2},
		{[]upkeep.Volume{liveVolume(5, 3, 4)}, 5},
	} {
		last := New(Config{Dir: dir}).LastWriteSeen(t.Context(), then.Add(time.Duration(hour)*time.Hour), step.live)
		require.Equal(t, time.Duration(step.lastWrite)*time.Hour, last.Sub(then), hour)
	}
}
