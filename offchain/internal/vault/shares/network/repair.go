package network

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/scratch"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
)

// maxRebuiltChunks bounds the rebuilt chunks in memory, of up to 124 KiB each.
const maxRebuiltChunks = 512

// rebuiltChunks caches the chunks that were rebuilt from a file's parity. Rebuilding one
// means fetching its whole stripe, up to 24 MiB, and the next read often needs it again.
type rebuiltChunks struct {
	mu       sync.Mutex
	payloads map[chunkKey][]byte
}

type chunkKey struct {
	file  por.FileID
	index uint64
}

// Salvage implements placement.Network.
func (n *Network) Salvage(ctx context.Context, deal placement.Deal, p []byte, offset int64) error {
	s, err := n.openFile(ctx, deal)
	if err != nil {
		return err
	}
	limited, clock := n.line.Start(ctx, s.file.StoredSize(), n.leeway)
	defer clock.End()
	lost, err := s.read(limited, p, offset)
	if err != nil {
		return s.classify(ctx, err)
	}
	for _, index := range lost {
		payload, err := n.rebuilt.get(limited, s, index)
		if err != nil {
			return s.classify(ctx, err)
		}
		s.file.Extract(p, offset, index, payload)
	}
	return nil
}

// get returns the content of a lost chunk, which it rebuilds unless it is cached.
func (c *rebuiltChunks) get(ctx context.Context, s remoteFile, lost uint64) ([]byte, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if payload := c.payloads[chunkKey{s.file.ID, lost}]; payload != nil {
		return payload, nil
	}
	recovered, err := s.file.Recover(lost, func(index uint64) (data []byte, err error) {
		if index != lost {
			err = s.fetch(ctx, index, index+1, func(chunk por.Chunk) error {
				data = slices.Clone(chunk.Data)
				return nil
			})
		}
		return data, err
	})
	if c.payloads == nil || len(c.payloads) > maxRebuiltChunks {
		c.payloads = map[chunkKey][]byte{}
	}
	for index, payload := range recovered {
		c.payloads[chunkKey{s.file.ID, index}] = payload
	}
	return recovered[lost], err
}

// Repair implements placement.Network. It compares every chunk and tag with what they should be.
func (n *Network) Repair(ctx context.Context, deal placement.Deal, content io.ReaderAt) (err error) {
	if err := n.requireFreshLedger(); err != nil {
		return err
	}
	s, err := n.openFile(ctx, deal)
	if err != nil {
		return err
	}
	spool, err := scratch.File(n.config.Dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, spool.Close()) }()
	source, err := s.file.Encode(ctx, content, spool)
	if err != nil {
		return err
	}
	// At worst the whole file is fetched and then sent again.
	limited, clock := n.line.Start(ctx, 2*s.file.StoredSize(), n.leeway)
	defer clock.End()
	var damaged []uint64
	_, err = source.Stream(limited, 0, func(right []por.Chunk) error {
		first := right[0].Index
		return s.fetch(limited, first, first+uint64(len(right)), func(chunk por.Chunk) error {
			if want := right[chunk.Index-first]; !bytes.Equal(chunk.Data, want.Data) || !bytes.Equal(chunk.Tag, want.Tag) {
				damaged = append(damaged, chunk.Index)
			}
			return nil
		})
	}, func(uint64) {})
	if err != nil && limited.Err() != nil {
		err = context.Cause(limited) // Stream does not say why its context ended.
	}
	if err == nil && len(damaged) > 0 {
		err = s.SendRepairs(limited, link.Repairs{
			File: s.file.ID, StoredSize: s.file.StoredSize(),
			Chunks: func(ctx context.Context, emit func([]por.Chunk) error) error {
				return source.Chunks(ctx, damaged, emit)
			},
		})
	}
	return s.classify(ctx, err)
}
