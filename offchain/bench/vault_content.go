package main

import (
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
)

// contentFigures are one program's. All are zero if it is not installed.
type contentFigures struct {
	treePut, treeGet, editPut leg
	treeSpace, editSpace      int64
}

// vaultContent measures what compression and cutting by content save.
func (b *bench) vaultContent(ctx context.Context, part *report.Part) error {
	root, err := exec.CommandContext(ctx, "go", "env", "GOROOT").Output()
	if err != nil {
		return err
	}
	tree, err := filepath.EvalSymlinks(filepath.Join(strings.TrimSpace(string(root)), b.tree))
	if err != nil {
		return err
	}
	treeSize, err := sizeOfFiles(tree)
	if err != nil {
		return err
	}
	original, err := b.randomFile(ctx, b.large)
	if err != nil {
		return err
	}
	edited := original + "-edited"
	if err := insertByte(original, edited, b.large/3); err != nil {
		return err
	}
	var ours, restic contentFigures
	measure := func(k fileStore, f *contentFigures) (err error) {
		if f.editPut, f.editSpace, err = measureEdit(k, original, edited); err != nil {
			return err
		}
		if f.treePut, f.treeSpace, err = putAndWeigh(k, tree, "tree"); err != nil {
			return err
		}
		f.treeGet, err = b.getTree(k, treeSize)
		return err
	}
	err = errors.Join(
		b.withVault(ctx, func(n vaultNetwork) error { return measure(n, &ours) }),
		b.withRestic(ctx, func(r resticRepository) error { return measure(r, &restic) }))
	if err != nil {
		return err
	}

	table := [][]string{{"Work", "Cumulus, 4 of 6", "restic, one copy"}}
	row := func(work string, show func(contentFigures) string) compared {
		cells := []string{work, "–", "–"}
		for i, f := range []contentFigures{ours, restic} {
			if f != (contentFigures{}) {
				cells[1+i] = show(f)
			}
		}
		table = append(table, cells)
		return compared{cumulus: cells[1], restic: cells[2]}
	}
	summarize(part, headlineTree, row("Store Go's source tree of "+report.Bytes(float64(treeSize)), func(f contentFigures) string { return report.Duration(f.treePut.wall) }))
	row("Fetch it", func(f contentFigures) string { return report.Duration(f.treeGet.wall) })
	summarize(part, headlineTreeStored, row("Space that it takes", func(f contentFigures) string { return report.Bytes(float64(f.treeSpace)) }))
	row("Store "+report.Bytes(float64(b.large))+" again with one byte inserted", func(f contentFigures) string { return report.Duration(f.editPut.wall) })
	summarize(part, headlineInsertion, row("Space that this adds", func(f contentFigures) string { return report.Bytes(float64(f.editSpace)) }))
	part.Table(table)
	return nil
}

// putAndWeigh also returns the space that a put has added.
func putAndWeigh(k fileStore, path, name string) (took leg, added int64, err error) {
	before, err := k.stored()
	if err != nil {
		return took, 0, err
	}
	if took, err = k.put(path, name); err != nil {
		return took, 0, err
	}
	after, err := k.stored()
	if err == nil && after <= before {
		err = errors.New("a put has added nothing to the stores")
	}
	return took, after - before, err
}

// measureEdit stores two versions of a file under two names, so that every program keeps both. It measures the second.
func measureEdit(k fileStore, original, edited string) (took leg, added int64, err error) {
	if _, err := k.put(original, "original"); err != nil {
		return took, 0, err
	}
	return putAndWeigh(k, edited, "edited")
}

func (b *bench) getTree(k fileStore, size int64) (leg, error) {
	out := filepath.Join(b.inputs(), "tree")
	took, err := k.get("tree", out)
	if err != nil {
		return took, err
	}
	if fetched, err := sizeOfFiles(out); err != nil || fetched != size {
		return took, errors.Join(err, errors.New("the fetched tree differs from the one stored"))
	}
	return took, os.RemoveAll(out)
}

// insertByte copies a file, and adds one byte at an offset.
func insertByte(from, to string, offset int64) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	target, err := os.Create(to)
	if err == nil {
		_, err = io.Copy(target, io.MultiReader(io.LimitReader(source, offset), strings.NewReader("!"), source))
		err = errors.Join(err, target.Close())
	}
	return errors.Join(err, source.Close())
}
