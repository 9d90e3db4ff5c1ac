package main

import (
	"context"
	"errors"
	"math/rand/v2"
	"os"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/por/bls12381"
)

// scatter times only the writes of a get: each chunk of a file to its place, in
// random order, and a sync.
func (b *bench) scatter(ctx context.Context, size int64) (_ time.Duration, err error) {
	geometry, err := layout.Plan(bls12381.Suite(), size)
	if err != nil {
		return 0, err
	}
	file, err := os.CreateTemp(b.work, "scatter-")
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, file.Close(), os.Remove(file.Name())) }()
	payload := make([]byte, geometry.Payload)
	if _, err := rand.NewChaCha8([32]byte{}).Read(payload); err != nil {
		return 0, err
	}
	start := time.Now()
	for _, slot := range rand.Perm(int(geometry.Chunks())) {
		if _, err := file.WriteAt(payload, int64(slot*len(payload))); err != nil || ctx.Err() != nil {
			return 0, errors.Join(err, ctx.Err())
		}
	}
	err = errors.Join(file.Truncate(size), file.Sync())
	return time.Since(start), err
}
