package localfs

import (
	"context"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
)

func TestMaxDeleteWritesNothingAboveTheLimit(t *testing.T) {
	r := newFixture(t)
	r.writeAll("gone/f", "emptied", "to-folder", "spared", "a", "b", "c", "d")
	r.write("always-empty", nil)
	r.put(PutOptions{})
	r.removeAll("gone", "to-folder", "spared")
	r.writeAll("new", "to-folder/f")
	r.write("emptied", nil)
	r.write("always-empty", nil)

	options := PutOptions{Delete: true, Exclude: r.rules("spared")}
	r.Traffic()
	for _, limit := range []DeleteLimit{{}, {Paths: 3}, {Percent: 39.9}} {
		options.MaxDelete = &limit
		_, err := Put(t.Context(), r.home.Tree, r.src, "top/dest", options)
		require.ErrorIs(t, err, ErrDeleteLimit)
		require.ErrorContains(t, err, "4 of the 10 paths")
	}
	require.Zero(t, r.Traffic().Uploaded)

	options.Confirm = func(tree.Plan) error { return context.Canceled }
	options.MaxDelete = &DeleteLimit{Paths: 4}
	_, err := Put(t.Context(), r.home.Tree, r.src, "top/dest", options)
	require.ErrorIs(t, err, context.Canceled)
	options.Confirm, options.MaxDelete = nil, &DeleteLimit{Percent: 40}
	require.Equal(t, 3, r.put(options).Removed)
}

func TestMaxDeleteHoldsIfTheSourceVanishesAfterTheQuote(t *testing.T) {
	r := newFixture(t)
	r.writeAll("a", "b", "c")
	r.put(PutOptions{})
	r.removeAll("a")
	options := PutOptions{Delete: true, MaxDelete: &DeleteLimit{Percent: 50}}
	options.Confirm = func(tree.Plan) error { r.removeAll("b", "c"); return nil }
	_, err := Put(t.Context(), r.home.Tree, r.src, "top/dest", options)
	require.ErrorIs(t, err, ErrDeleteLimit)
	r.requireStored("a", "b", "c")
}

func TestLosingMostFilesWarnsBeforeTheQuote(t *testing.T) {
	for name, c := range map[string]struct {
		removed, emptied []string
		want             string
	}{
		"half":    {removed: []string{"1"}, emptied: []string{"2/f"}},
		"deleted": {removed: []string{"1", "2", "3", "4"}, want: "4 of 4 files"},
		"emptied": {emptied: []string{"1/f", "2/f", "3/f"}, want: "3 of 4 files"},
		"both":    {removed: []string{"1", "2/f"}, emptied: []string{"3/f"}, want: "3 of 4 files"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newFixture(t)
			r.writeAll("1/f", "2/f", "3/f", "4/f")
			r.put(PutOptions{})
			r.removeAll(c.removed...)
			for _, name := range c.emptied {
				r.write(name, nil)
			}
			var warnings, beforeQuote []error
			options := PutOptions{Delete: true, Warn: func(err error) { warnings = append(warnings, err) }}
			options.Confirm = func(tree.Plan) error { beforeQuote = warnings; return nil }
			r.put(options)
			r.requireCopy()
			require.Equal(t, beforeQuote, warnings)
			if c.want == "" {
				require.Empty(t, warnings)
				return
			}
			require.Len(t, warnings, 1)
			require.ErrorIs(t, warnings[0], ErrMostIsLost)
			require.ErrorContains(t, warnings[0], c.want)
		})
	}
}

func TestAnEmptyStreamOverAFileIsALoss(t *testing.T) {
	r := newFixture(t)
	var warnings []error
	stream := func(content string, limit *DeleteLimit) error {
		options := PutOptions{MaxDelete: limit, Warn: func(err error) { warnings = append(warnings, err) }}
		_, err := PutStream(t.Context(), r.home.Tree, strings.NewReader(content), "dump", options)
		return err
	}
	require.NoError(t, stream("", &DeleteLimit{}))
	require.NoError(t, stream("rows", &DeleteLimit{}))
	require.ErrorIs(t, stream("", &DeleteLimit{Percent: 99}), ErrDeleteLimit)
	r.home.RequireFiles(map[string][]byte{"dump": []byte("rows")})
	require.Empty(t, warnings)
	require.NoError(t, stream("", nil))
	require.Len(t, warnings, 1)
	require.ErrorIs(t, warnings[0], ErrMostIsLost)
}
