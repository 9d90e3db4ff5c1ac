package network

import (
	"bytes"
	"errors"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/scratch"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// BenchmarkShares is all that a put computes below a sealed volume, with no server.
func BenchmarkShares(b *testing.B) {
	volume := bytes.NewReader(make([]byte, 128*erasure.Cell*2))
	code, err := erasure.New(erasure.Spread{K: 4, N: 6}, volume.Size())
	require.NoError(b, err)
	n := &Network{config: Config{Secret: layout.GenerateSecret(), Dir: b.TempDir()}}
	store := func(number int) (err error) {
		share, err := code.Share(volume, number)
		if err != nil {
			return err
		}
		file, err := n.layoutOf(placement.Deal{File: layout.NewFileID(), Suite: types.SuiteBLS12381Succinct, Size: code.ShareSize(code.Size)})
		if err != nil {
			return err
		}
		spool, err := scratch.File(n.config.Dir)
		if err != nil {
			return err
		}
		source, err := file.Encode(b.Context(), share, spool)
		if err == nil {
			_, err = source.Stream(b.Context(), 0, func([]por.Chunk) error { return nil }, func(uint64) {})
		}
		return errors.Join(err, spool.Close())
	}
	b.SetBytes(code.Size)
	b.ReportAllocs()
	for b.Loop() {
		_, err := code.Hashes(b.Context(), volume)
		require.NoError(b, err)
		var shares errgroup.Group
		for number := range code.N {
			shares.Go(func() error { return store(number) })
		}
		require.NoError(b, shares.Wait())
	}
}
