package tree_test

import (
	"bytes"
	"errors"
	"maps"
	"slices"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/database"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
)

var allPaths = []string{"a/0", "a/1", "a/2", "b/0", "b/1", "b/2", "c/0", "c/1", "c/2"}

// version is one write to a path. If it is neither sealed nor staged, it failed or was lost with the stage, and may still take effect.
type version struct {
	// content is nil for a deletion.
	content []byte
	// sealed is whether every home must see this version or a later one. It was acknowledged as sealed, or has been seen so.
	sealed bool
	// staged is whether the main home must, because its stage has acknowledged the write.
	staged bool
	// fromStage is whether the write went through the stage.
	fromStage bool
}

// writes has the writes to each path, in their order.
type writes map[string][]version

func (h writes) of(path string) []version {
	if h[path] == nil {
		h[path] = []version{{sealed: true}}
	}
	return h[path]
}

func (h writes) add(path string, v version) { h[path] = append(h.of(path), v) }

func (h writes) each(change func(*version)) {
	for _, versions := range h {
		for i := range versions {
			change(&versions[i])
		}
	}
}

func (h writes) sealStaged() { h.each(func(v *version) { v.sealed = v.sealed || v.staged }) }

func (h writes) loseStaged() { h.each(func(v *version) { v.staged = false }) }

// allowed returns the versions that a home may show: the last one that it must know, and all later ones.
func (h writes) allowed(path string, hasStage bool) []version {
	versions := h.of(path)
	first := len(versions) - 1
	for !versions[first].sealed && (!hasStage || !versions[first].staged) {
		first--
	}
	return versions[first:]
}

// observe checks the record of each path against the history, and returns the files that the records stand for.
// A version that a home has once seen in a volume counts as sealed from then on.
func (m *model) observe(h *treetest.Home) files {
	current, hasStage := files{}, h == m.main && h.Stage().Hiding() == nil
	for _, path := range allPaths {
		record, exists, err := h.Lookup(path)
		require.NoError(m.t, err)
		allowed := m.history.allowed(path, hasStage)
		i := slices.IndexFunc(allowed, func(v version) bool { return exists == (v.content != nil) && h.HasContent(record, v.content) })
		require.GreaterOrEqual(m.t, i, 0, "%s (exists: %t) is none of its %d possible versions", path, exists, len(allowed))
		mayBeStaged := h == m.main && slices.ContainsFunc(allowed[i:], func(v version) bool { return v.fromStage })
		if allowed[i].sealed = allowed[i].sealed || !mayBeStaged; exists {
			current[path] = allowed[i].content
		}
	}
	return current
}

// check compares what a home shows with the history, and reads every file if asked to.
func (m *model) check(h *treetest.Home, read bool) {
	require.NoError(m.t, h.Refresh(m.t.Context()))
	for _, warning := range h.Warnings() {
		require.True(m.t, h == m.main && (m.full && database.Full(warning) || m.restored && errors.Is(warning, tree.ErrOldWrite)), warning)
	}
	if want := m.observe(h); read {
		got, err := h.Files()
		require.NoError(m.t, err)
		require.True(m.t, maps.EqualFunc(want, got, bytes.Equal))
	}
	m.checkPast(h, read)
}
