package homestate

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"
)

func TestVersion1MemoryKeepsItsLimit(t *testing.T) {
	f := New(t.TempDir(), nil)
	require.NoError(t, os.CopyFS(f.dir, os.DirFS("testdata")))
	m, err := f.Load()
	require.NoError(t, err)
	require.Equal(t, [8]byte{1, 2, 3, 4, 5, 6, 7, 8}, m.HomeID())
	require.EqualValues(t, 1800000000000000001, m.Seen)

	coins := func(amount int64) sdk.Coins { return sdk.NewCoins(sdk.NewInt64Coin("ucml", amount)) }
	in := func(month time.Month) time.Time { return time.Date(2027, month, 9, 0, 0, 0, 0, time.UTC) }
	require.Equal(t, Spending{Limit: coins(100), Month: "2027-01", Spent: coins(60), Drawn: coins(70)}, m.Budget.At(in(time.January)))
	next := m.Budget.At(in(time.February))
	require.Equal(t, Spending{Limit: coins(100), Month: "2027-02"}, next)
	require.Equal(t, next, next.At(time.Date(2027, 1, 31, 23, 0, 0, 0, time.UTC)), "a node that is behind opens no month")
}

func TestANewHomeHasOneIDAndNoLimit(t *testing.T) {
	f := New(t.TempDir()+"/vault", nil)
	first, err := f.Load()
	require.NoError(t, err)
	second, err := f.Load()
	require.NoError(t, err)
	require.Equal(t, first.HomeID(), second.HomeID())
	require.Empty(t, first.Budget.Limit)
}

// withLimit returns a folder whose state has a limit, and that state.
func withLimit(t *testing.T) (string, State) {
	dir := t.TempDir()
	_, err := New(dir, nil).Commit(func(s *State) error {
		s.Budget.Limit, s.S3Salt = sdk.Coins{sdk.NewInt64Coin("ucml", 0)}, "salt"
		return nil
	})
	require.NoError(t, err)
	return dir, load(t, dir)
}

// load reads the state as a new process would, and expects no warning.
func load(t *testing.T, dir string) State {
	t.Helper()
	state, err := New(dir, func(err error) { t.Error(err) }).Load()
	require.NoError(t, err)
	return state
}

func readFile(t *testing.T, dir, name string) []byte {
	text, err := os.ReadFile(filepath.Join(dir, name))
	require.NoError(t, err)
	return text
}

func writeFile(t *testing.T, dir, name string, text []byte) {
	require.NoError(t, os.WriteFile(filepath.Join(dir, name), text, 0o600))
}

func see(s *State) error {
	s.Seen++
	return nil
}

func TestVersion2Fixture(t *testing.T) {
	released := t.TempDir()
	require.NoError(t, os.CopyFS(released, os.DirFS("testdata")))
	want := load(t, released)
	fixture := readFile(t, "testdata/v2", names[0])
	require.Equal(t, string(fixture), string(readFile(t, released, names[0])))
	got, err := decode(fixture)
	require.NoError(t, err)
	require.Equal(t, want, got.State)
}

func TestVersion2FixtureWithEveryField(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/v2-with-every-field")))
	coins := func(amount int64) sdk.Coins { return sdk.NewCoins(sdk.NewInt64Coin("ucml", amount)) }
	require.Equal(t, State{
		Home: []byte{1, 2, 3, 4, 5, 6, 7, 8}, Seen: 1800000000000000001,
		Budget:     Spending{Limit: coins(100), Month: "2027-01", Spent: coins(60), Drawn: coins(70), Refunded: coins(5), RefundedAt: 90},
		ChangeHome: []byte{9, 10, 11, 12, 13, 14, 15, 16}, ChangeCounter: 1800000000000000003,
		Payer: "cosmos1yveqa275dnkzlz54scema3fpvdnl5qwpacd8y4", S3Salt: "salt",
	}, load(t, dir))
}

func TestNoFlippedBitChangesWhatIsRead(t *testing.T) {
	dir, want := withLimit(t)
	text := bytes.TrimSpace(readFile(t, dir, names[0]))
	for bit := range 8 * len(text) {
		flipped := bytes.Clone(text)
		flipped[bit/8] ^= 1 << (bit % 8)
		got, err := decode(flipped)
		if require.NotErrorIs(t, err, ErrVersion); err == nil {
			require.Equal(t, want, got.State, "%s", flipped) // JSON ignores the case of a name.
		}
	}
}

func TestEitherCopyIsRestoredFromTheOther(t *testing.T) {
	dir, _ := withLimit(t)
	old := readFile(t, dir, names[0])
	want, err := New(dir, nil).Update(see)
	require.NoError(t, err)
	for _, text := range [][]byte{nil, old, old[:40], make([]byte, fileSize)} {
		for _, name := range names {
			if writeFile(t, dir, name, text); text == nil {
				require.NoError(t, os.Remove(filepath.Join(dir, name)))
			}
			require.Equal(t, want, load(t, dir))
			require.Equal(t, readFile(t, dir, names[0]), readFile(t, dir, names[1]))
		}
	}
}

func TestAnOlderProgramCanShareTheFile(t *testing.T) {
	dir, want := withLimit(t)
	var version1 struct {
		Version int `json:"version"`
		State
	}
	require.NoError(t, json.Unmarshal(readFile(t, dir, names[0]), &version1))
	require.Equal(t, 1, version1.Version)
	require.Equal(t, want, version1.State)

	version1.Seen, want.Seen = 7, 7
	text, err := json.Marshal(version1)
	require.NoError(t, err)
	writeFile(t, dir, names[0], text)
	require.Equal(t, want, load(t, dir))
	require.NoError(t, os.Remove(filepath.Join(dir, names[0])))
	require.Equal(t, want, load(t, dir))
}

func TestWithoutAnIntactCopyTheStateStartsAnewAndSaysSo(t *testing.T) {
	for _, text := range []string{"{", `{"version": 2}`, `{"version": 1, "home": "AQIDBAUGBwg=", "budget": {"limit": [{"denom": "u!", "amount": "1"}]}}`} {
		dir := t.TempDir()
		writeFile(t, dir, names[0], []byte(text))
		var warning error
		state, err := New(dir, func(err error) { warning = err }).Load()
		require.NoError(t, err)
		require.ErrorIs(t, warning, ErrReset)
		require.Empty(t, state.Budget.Limit)
		require.Equal(t, state.Home, load(t, dir).Home)
	}
}

func TestANewerVersionIsLeftAlone(t *testing.T) {
	dir, newer := t.TempDir(), envelope{Version: version + 1, State: []byte("{}")}
	newer.SHA256 = newer.checksum()
	text, err := json.Marshal(content{Version: 1, Checked: &newer})
	require.NoError(t, err)
	writeFile(t, dir, names[0], text)
	_, err = New(dir, nil).Update(see)
	require.ErrorIs(t, err, ErrVersion)
	require.Equal(t, text, readFile(t, dir, names[0]))
}

func TestSavingNeedsNoNewFileOrSpace(t *testing.T) {
	dir, _ := withLimit(t)
	before, err := os.Stat(filepath.Join(dir, names[0]))
	require.NoError(t, err)
	_, err = New(dir, nil).Commit(func(s *State) error {
		s.Payer = strings.Repeat("a", 200)
		return nil
	})
	require.NoError(t, err)
	after, err := os.Stat(filepath.Join(dir, names[0]))
	require.NoError(t, err)
	require.True(t, os.SameFile(before, after))
	require.Equal(t, before.Size(), after.Size())
}

func TestChangesThatCannotBeSavedAreRememberedAndSavedLater(t *testing.T) {
	dir, want := withLimit(t)
	var warnings []error
	f := New(dir, func(err error) { warnings = append(warnings, err) })
	lock := filepath.Join(dir, lockName)
	require.NoError(t, os.Remove(lock))
	require.NoError(t, os.Symlink(filepath.Join(dir, "nowhere", "lock"), lock))

	for range 3 {
		_, err := f.Update(see)
		require.NoError(t, err)
	}
	_, err := f.Commit(see)
	require.ErrorIs(t, err, ErrNotSaved)
	require.Len(t, warnings, 1)
	require.ErrorIs(t, warnings[0], ErrNotSaved)

	require.NoError(t, os.Remove(lock))
	_, err = f.Load()
	require.NoError(t, err)
	want.Seen = 3
	require.Equal(t, want, load(t, dir))
}

func TestProcessesLoseNoneOfEachOthersChanges(t *testing.T) {
	dir := t.TempDir()
	var group errgroup.Group
	for range 16 {
		group.Go(func() error {
			_, err := New(dir, nil).Commit(see)
			return err
		})
	}
	require.NoError(t, group.Wait())
	require.EqualValues(t, 16, load(t, dir).Seen)
}
