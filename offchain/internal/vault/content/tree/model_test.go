package tree_test

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

var modelFaults = flag.Int("faults", 100, "how many faults the model test injects")

// faultsPerWorld keeps each world's history, and so each step, short.
const faultsPerWorld = 25

// TestModel runs seeded operations and faults against a plain map: nothing
// acknowledged is lost, and nothing deleted returns.
func TestModel(t *testing.T) {
	for seed := range (*modelFaults + faultsPerWorld - 1) / faultsPerWorld {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			m := &model{t: t, random: rand.New(rand.NewPCG(uint64(seed), 0)), network: treetest.New(t, 8), versions: map[string][][]byte{}}
			m.homes = []*treetest.Home{m.network.NewHome(), m.network.NewHome()}
			for m.faults < faultsPerWorld {
				m.step()
			}
			m.keep()
			m.check(m.network.NewHome(), true)
			for _, id := range m.network.Live() {
				m.network.RequireMargin(id)
			}
		})
	}
}

type model struct {
	t       *testing.T
	random  *rand.Rand
	network *treetest.Network
	// The first home does most of the writing.
	homes []*treetest.Home
	// versions has for each path the last content that was acknowledged or seen, and
	// then those of later writes that crashed, which may yet take effect. nil is no file.
	versions map[string][][]byte
	// harmed are the servers that have failed since upkeep last ran to its end.
	harmed []string
	faults int
}

func (m *model) step() {
	m.network.Advance(time.Second)
	h := m.homes[m.random.IntN(8)/7]
	switch roll := m.random.IntN(100); {
	case roll < 30:
		m.put(h)
	case roll < 42:
		m.remove(h)
	case roll < 54:
		m.move(h)
	case roll < 70:
		m.attempt(h, "tidy", func() error {
			_, err := h.Tidy(m.t.Context())
			return err
		})
	case roll < 76:
		m.attempt(h, "keep", func() error { return m.pass(h.Client) })
	case roll < 86:
		m.harm()
	case roll < 90:
		m.t.Log("drop the cache")
		h.Restart(dropCache(m.t))
	case roll < 96:
		m.keep()
		days := 1 + m.random.IntN(5)
		m.t.Log("wait", days, "days")
		m.network.Advance(time.Duration(days) * 24 * time.Hour)
	default:
		m.check(m.network.NewHome(), true)
	}
	m.check(m.homes[0], m.random.IntN(4) == 0)
}

func (m *model) path() string {
	return fmt.Sprintf("%c/%d", 'a'+m.random.IntN(3), m.random.IntN(3))
}

// attempt runs an operation that may crash at any of its steps, and reports whether it was acknowledged.
func (m *model) attempt(h *treetest.Home, name string, operation func() error) bool {
	var crashed atomic.Bool
	if steps := m.random.IntN(1 << (3 + m.random.IntN(7))); m.random.IntN(3) > 0 {
		h.Process.Intercept(func(call placementtest.Call) error {
			// Prices are asked for so often that they would take most of the crashes.
			if call.Method != "Price" {
				steps--
			}
			if steps < 0 {
				crashed.Store(true)
				return placementtest.ErrCrash
			}
			return nil
		})
	}
	err := operation()
	h.Process.Intercept(nil)
	m.t.Log(name, "in home", slices.Index(m.homes, h), "crashed:", crashed.Load(), "error:", err != nil)
	if crashed.Load() {
		m.faults++
		h.Restart()
	} else if !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, errNoMove) {
		require.NoError(m.t, err)
	}
	return err == nil
}

// write runs an operation, which tells what it changes once the vault is about to.
func (m *model) write(h *treetest.Home, name string, changes func(current files) files, operation func(tree.Hooks) error) {
	var changed files
	acknowledged := m.attempt(h, name, func() error {
		return operation(tree.Hooks{Confirm: func(tree.Plan) error {
			changed = changes(m.observe(h))
			return nil
		}})
	})
	for path, content := range changed {
		if acknowledged {
			m.versions[path] = [][]byte{content}
		} else {
			m.versions[path] = append(m.possible(path), content)
		}
	}
}

func (m *model) possible(path string) [][]byte {
	if versions, known := m.versions[path]; known {
		return versions
	}
	return [][]byte{nil}
}

func (m *model) put(h *treetest.Home) {
	some := files{}
	for range 1 + m.random.IntN(3) {
		// Few seeds, so that content comes again that is or was stored.
		some[m.path()] = content(m.random.Uint64N(12), m.random.IntN(1<<(6+m.random.IntN(12))))
	}
	m.write(h, fmt.Sprint("put ", slices.Sorted(maps.Keys(some))), func(files) files { return some }, func(hooks tree.Hooks) error { return h.Store(hooks, some) })
}

func (m *model) remove(h *treetest.Home) {
	path := m.path()[:1+2*m.random.IntN(2)]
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

var errNoMove = errors.New("a path does not move onto itself")

func (m *model) move(h *treetest.Home) {
	from, to := m.path(), m.path()
	m.write(h, "mv "+from+" "+to, func(current files) files { return files{from: nil, to: current[from]} }, func(hooks tree.Hooks) error {
		if from == to {
			return errNoMove
		}
		_, _, err := h.Move(m.t.Context(), from, to, hooks)
		return err
	})
}

// harm makes a server fail. No more than two do between passes of upkeep.
func (m *model) harm() {
	if len(m.harmed) == 2 {
		m.keep()
	}
	server := m.network.Servers[m.random.IntN(len(m.network.Servers))]
	m.harmed, m.faults = append(m.harmed, server), m.faults+1
	way := m.random.IntN(4)
	m.t.Log("harm", server, way)
	switch way {
	case 0:
		m.network.Destroy(server)
	case 1:
		m.network.Wipe(server)
	case 2:
		m.network.Set(server, placementtest.Lying)
	default:
		m.network.Set(server, placementtest.Withholding)
	}
}

func (m *model) pass(s *placement.Client) error {
	_, err := upkeep.New(s, upkeep.Config{Patience: time.Nanosecond}).Pass(m.t.Context())
	return err
}

// keep has a steward restore the margin, with the harmed servers back at work on empty disks.
func (m *model) keep() {
	m.t.Log("a steward keeps")
	// A volume that an interrupted write left with just k shares has no margin but the home's copy.
	for _, h := range m.homes {
		require.NoError(m.t, h.Write(m.t.Context(), unasked, func(*tree.Batch) error { return nil }))
	}
	for _, server := range m.harmed {
		m.network.Wipe(server)
		m.network.Set(server, placementtest.Honest)
	}
	for range 2 {
		m.network.Advance(time.Minute)
		require.NoError(m.t, m.pass(m.network.Client))
	}
	m.harmed = nil
}

// observe tells each path's content by its pieces, which the model checks and then holds the vault to.
func (m *model) observe(h *treetest.Home) files {
	current := files{}
	for folder := range 3 {
		for name := range 3 {
			path := fmt.Sprintf("%c/%d", 'a'+folder, name)
			record, exists, err := h.Lookup(path)
			require.NoError(m.t, err)
			versions := m.possible(path)
			i := slices.IndexFunc(versions, func(content []byte) bool {
				return exists == (content != nil) && slices.Equal(record.Pieces, h.Pieces(content))
			})
			require.GreaterOrEqual(m.t, i, 0, "%s (exists: %t) is none of its %d possible versions", path, exists, len(versions))
			if m.versions[path] = versions[i:]; exists {
				current[path] = versions[i]
			}
		}
	}
	return current
}

func (m *model) check(h *treetest.Home, read bool) {
	require.NoError(m.t, h.Refresh(m.t.Context()))
	if len(h.Unread()) > 0 && len(m.harmed) > 0 {
		m.keep() // It must be a volume that is not acknowledged, and this brings it back.
		require.NoError(m.t, h.Refresh(m.t.Context()))
	}
	require.Empty(m.t, h.Warnings())
	if want := m.observe(h); read {
		got, err := h.Files()
		if errors.Is(err, tree.ErrUnfinished) && len(m.harmed) > 0 {
			m.keep() // The same, of a volume whose index was read in time.
			m.check(h, true)
			return
		}
		require.NoError(m.t, err)
		require.True(m.t, maps.EqualFunc(want, got, bytes.Equal))
	}
}
