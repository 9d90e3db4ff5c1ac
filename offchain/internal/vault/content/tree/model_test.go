package tree_test

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/cryptotest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
)

var modelFaults = flag.Int("faults", 400, "how many faults the model test injects")

// faultsPerWorld keeps each world's history, and so each step, short.
const faultsPerWorld = 25

// TestModel runs seeded operations and faults, and after each compares the vault with what was
// acknowledged: nothing of that is lost, nothing deleted comes back, and no read needs a second try.
// In format 2, each kept change also reads exactly as it did at first, and what is not kept goes.
// A seed always does the same, so `-faults 10000 -run TestModel/123$ -v` shows one again.
func TestModel(t *testing.T) {
	for seed := range (*modelFaults + faultsPerWorld - 1) / faultsPerWorld {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { runModel(t, uint64(seed)) })
	}
}

func TestModelSeedsReplay(t *testing.T) {
	var traces [2][]string
	for i := range traces {
		t.Run(fmt.Sprint(i), func(t *testing.T) { traces[i] = runModel(t, 1<<32) })
	}
	require.Equal(t, traces[0], traces[1])
}

// model is one world, and what its vault must hold.
type model struct {
	t       *testing.T
	random  *rand.Rand
	network *treetest.Network
	// main does most of the writing, has the stage, and suffers the faults of a home. other only writes now and then.
	main, other *treetest.Home
	disk        *treetest.Disk
	history     writes
	past        past

	// harmed are the servers that have failed since upkeep last ran to its end.
	harmed []string
	// backups are old copies of the main home, and restored is whether its stage has writes from one.
	backups  []treetest.Snapshot
	restored bool
	full     bool
	// nextCrash, if set, picks the step at which the next operation crashes.
	nextCrash func(placementtest.Call) bool
	faults    int
	trace     []string
}

func runModel(t *testing.T, seed uint64) (trace []string) {
	cryptotest.SetGlobalRandom(t, seed)
	m := &model{t: t, random: rand.New(rand.NewPCG(seed, 0)), network: treetest.New(t, 8), disk: treetest.NewDisk(t, 24<<20), history: writes{}, past: newPast()}
	m.network.Config.Serial = true
	m.network.SetRoom(16) // So that sets fill up, and are merged again.
	m.main, m.other = m.network.NewHomeIn(m.disk.Dir), m.network.NewHome()
	// A third of the worlds have format 1, a third format 2, and a third are upgraded half-way.
	upgradeAt := []int{math.MaxInt, 0, faultsPerWorld / 2}[seed%3]
	for m.faults < faultsPerWorld {
		if m.faults >= upgradeAt && !m.past.upgraded {
			m.upgrade()
		}
		m.step()
	}
	m.keep()
	m.flush(false)
	m.check(m.network.NewHome(), true)
	for _, id := range m.network.Live() {
		if m.network.Placement(id).Whole {
			m.network.RequireMargin(id)
		}
	}
	if m.past.upgraded {
		m.deleteEverything()
	}
	return m.trace
}

func (m *model) logf(format string, args ...any) {
	line := fmt.Sprintf("%s, %d deals: %s", m.network.Now().Format(time.DateTime), m.network.Deals(), fmt.Sprintf(format, args...))
	m.t.Log(line)
	m.trace = append(m.trace, fmt.Sprint(line, m.network.Live()))
}

func (m *model) step() {
	m.network.Advance(time.Second)
	switch roll := m.random.IntN(100); {
	case roll < 8 && m.past.upgraded:
		m.troubleSets()
	case roll < 60:
		m.operate()
	case roll < 62:
		m.cutWriteAndHarm()
	case roll < 64:
		m.deleteAndRestore()
	case roll < 68:
		m.attempt(m.main, "upkeep", true, func() error { return m.pass(m.main.Client) })
	case roll < 75:
		m.harmServer()
	case roll < 79:
		m.logf("copy the home")
		m.backups = append(m.backups, m.main.Snapshot())
	case roll < 83:
		m.loseHome()
	case roll < 88:
		m.damageFile()
	case roll < 91:
		m.fillDisk()
	case roll < 93:
		m.jumpClock()
	case roll < 98:
		m.wait()
	default:
		m.check(m.network.NewHome(), true)
	}
	m.check(m.main, m.random.IntN(4) == 0)
}

// operate does one thing that a user or upkeep does with the files.
func (m *model) operate() {
	h := m.main
	if !m.full && m.random.IntN(8) == 0 { // One home writes at a time.
		m.flush(false)
		h = m.other
	}
	if m.past.upgraded && m.random.IntN(4) == 0 {
		m.operateOnHistory(h)
		return
	}
	switch roll := m.random.IntN(100); {
	case roll < 25:
		m.put(h)
	case roll < 37:
		m.remove(h)
	case roll < 47:
		m.move(h)
	case roll < 67:
		m.compact(h)
	case roll < 86:
		m.stage()
	case roll < 90 && !m.restored:
		// This is how serve seals. It may defer deletions, so the model learns nothing from its success.
		m.attempt(m.main, "seal what is due", true, func() error { return m.main.FlushStale(m.t.Context(), 0) })
	default:
		m.flush(true)
	}
}

func (m *model) path() string { return allPaths[m.random.IntN(len(allPaths))] }

// content has few seeds, so that content comes again that is or was stored.
func (m *model) content() []byte {
	seed, size := m.random.Uint64N(12), m.random.IntN(1<<(6+m.random.IntN(12)))
	if seed%2 == 0 {
		return treetest.Mixed(seed, size)
	}
	return content(seed, size)
}

// attempt runs an operation, which may crash at any of its steps, and reports whether it was acknowledged.
// Only a crash or a full disk excuses a failure.
func (m *model) attempt(h *treetest.Home, name string, mayCrash bool, operation func() error) bool {
	crashed := false
	crashesAt := m.nextCrash
	if steps := m.random.IntN(1 << (3 + m.random.IntN(7))); crashesAt == nil && mayCrash && m.random.IntN(2) == 0 {
		crashesAt = func(placementtest.Call) bool {
			steps--
			return steps < 0
		}
	}
	if m.nextCrash = nil; crashesAt != nil {
		h.Process.Intercept(func(call placementtest.Call) error {
			if crashed = crashed || crashesAt(call); crashed {
				return placementtest.ErrCrash
			}
			return nil
		})
	}
	err := operation()
	h.Process.Intercept(nil)
	m.logf("%s (main home: %t, crashed: %t, failed: %t)", name, h == m.main, crashed, err != nil)
	switch {
	case crashed:
		m.faults++
		h.Restart()
	case m.full && database.Full(err):
	case !errors.Is(err, errNothingToDo):
		require.NoError(m.t, err)
	}
	return err == nil
}

var errNothingToDo = errors.New("there is nothing to do")

// write runs an operation that seals volumes. changes says what it does to the files that the home sees when it starts.
func (m *model) write(h *treetest.Home, name string, changes func(current files) files, operation func(tree.Hooks) error) {
	var changed files
	acknowledged := m.attempt(h, name, true, func() error {
		err := operation(tree.Hooks{Confirm: func(tree.Plan) error {
			changed = changes(m.observe(h))
			return nil
		}})
		if _, missing := errors.AsType[tree.NotFoundError](err); missing {
			require.Empty(m.t, changes(m.observe(h)), "the path is there")
			return errNothingToDo
		}
		return err
	})
	for path, content := range changed {
		m.history.add(path, version{content: content, sealed: acknowledged})
	}
}

func (m *model) put(h *treetest.Home) {
	some := files{}
	for range 1 + m.random.IntN(3) {
		some[m.path()] = m.content()
	}
	m.putFiles(h, some)
}

func (m *model) putFiles(h *treetest.Home, some files) {
	m.write(h, fmt.Sprint("put ", slices.Sorted(maps.Keys(some))), func(files) files { return some }, func(hooks tree.Hooks) error { return h.Store(hooks, some) })
}

func (m *model) remove(h *treetest.Home) {
	m.removePath(h, m.path()[:1+2*m.random.IntN(2)])
}

func (m *model) removePath(h *treetest.Home, path string) {
	m.write(h, "rm "+path, func(current files) files {
		changed := files{}
		for held := range current {
			if strings.HasPrefix(held, path) {
				changed[held] = nil
			}
		}
		return changed
	}, func(hooks tree.Hooks) error {
		_, err := h.Remove(m.t.Context(), path, true, hooks)
		return err
	})
}

func (m *model) move(h *treetest.Home) {
	from, to := m.path(), m.path()
	if from == to {
		return
	}
	m.write(h, "mv "+from+" "+to, func(current files) files {
		if current[from] == nil {
			return nil
		}
		return files{from: nil, to: current[from]}
	}, func(hooks tree.Hooks) error {
		_, _, err := h.Move(m.t.Context(), from, to, hooks)
		return err
	})
}

func (m *model) compact(h *treetest.Home) {
	m.attempt(h, "compact", true, func() error {
		_, err := h.Compact(m.t.Context())
		return err
	})
}

// stage writes, copies or deletes a file as a client of S3 does.
func (m *model) stage() {
	h, path, source := m.main, m.path(), m.path()
	current := m.observe(h)
	var written []byte
	name, operation := "stage the deletion of "+path, func() error { return h.TryStageRecord(volume.Record{Path: path}) }
	if way := m.random.IntN(4); way < 2 {
		written = m.content()
		name, operation = "stage "+path, func() error { return h.TryStageFile(path, written) }
	} else if way == 2 && current[source] != nil {
		written = current[source]
		name, operation = "stage a copy of "+source+" as "+path, func() error { return h.TryStageCopy(source, path) }
	}
	acknowledged := m.attempt(h, name, false, operation)
	m.history.add(path, version{content: written, staged: acknowledged, fromStage: true})
}

func (m *model) flush(mayCrash bool) {
	var held *tree.HeldError
	acknowledged := m.attempt(m.main, "flush", mayCrash, func() error {
		err := m.main.Flush(m.t.Context())
		if m.restored && errors.As(err, &held) {
			return errNothingToDo
		}
		return err
	})
	switch {
	case acknowledged:
		m.history.sealStaged()
		m.restored = false
	case held != nil && !m.full:
		m.forgetStage()
	}
}
