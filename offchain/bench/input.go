package main

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/internal/harness"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/rig"
	"github.com/cumulusnet/cumulus/offchain/owner"
)

// By default a server lets one owner run so many uploads, and so many other calls, at once.
const uploadsAtOnce, callsAtOnce = 4, 16

// inputs is the folder for the running section's files.
func (b *bench) inputs() string { return filepath.Join(b.work, "inputs") }

// randomFile makes a file and flushes it, so that writing it delays nothing later. It dates the file back,
// because `vault put` reads a file twice if it was modified in the last minute, and only the first program to run would meet that.
func (b *bench) randomFile(ctx context.Context, size int64) (path string, err error) {
	if err := os.MkdirAll(b.inputs(), 0o755); err != nil {
		return "", err
	}
	file, err := os.CreateTemp(b.inputs(), "")
	if err != nil {
		return "", err
	}
	const step = 64 << 20
	for left := size; left > 0 && err == nil; left -= step {
		_, err = io.CopyN(file, rand.Reader, min(left, step))
		err = errors.Join(err, ctx.Err())
	}
	return file.Name(), errors.Join(err, os.Chtimes(file.Name(), time.Time{}, time.Now().Add(-time.Hour)), file.Sync(), file.Close())
}

// hashFile returns a file's SHA-256 and the time that it took.
func hashFile(path string) (sum [sha256.Size]byte, took time.Duration, err error) {
	start := time.Now()
	file, err := os.Open(path)
	if err != nil {
		return sum, 0, err
	}
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return [sha256.Size]byte(hash.Sum(nil)), time.Since(start), errors.Join(err, file.Close())
}

func (b *bench) network(ctx context.Context, validators int, blockTime time.Duration, measure func(*rig.Network) error) error {
	return rig.Run(ctx, harness.Options{Binary: b.binary, Dir: b.work, Validators: validators, BlockTime: blockTime}, measure)
}

// request asks for one period on otherwise default terms. Zero rounds is the default too.
func (v variant) request(rounds uint32) owner.Request {
	return owner.Request{Suite: v.suite, Mode: v.mode, Rounds: rounds, Window: window}
}

// putAll stores a file once for each request, untimed, and returns the deals in the same order.
func (b *bench) putAll(ctx context.Context, n *rig.Network, size int64, requests []owner.Request) ([]uint64, error) {
	path, err := b.randomFile(ctx, size)
	if err != nil {
		return nil, err
	}
	client, err := n.Owner()
	if err != nil {
		return nil, err
	}
	defer client.Close()
	ids := make([]uint64, len(requests))
	group, ctx := errgroup.WithContext(ctx)
	if group.SetLimit(uploadsAtOnce); size < mb {
		group.SetLimit(callsAtOnce) // Such a put mostly waits for its block.
	}
	for i, request := range requests {
		group.Go(func() error {
			deal, err := client.Put(ctx, path, owner.PutOptions{Request: request, Name: fmt.Sprint(i)})
			ids[i] = deal.ID
			return err
		})
	}
	return ids, group.Wait()
}
