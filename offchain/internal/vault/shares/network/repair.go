package network

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"sync"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
)

// maxSalvaged bounds the rebuilt chunks in memory, of up to 124 KiB each.
const maxSalvaged = 512

// salvaged keeps the chunks that a stripe gave back, since each stripe takes
// 24 MiB of fetching and the next range is likely to need the same ones.
type salvaged struct {
	mu       sync.Mutex
	payloads map[chunkKey][]byte
}

type chunkKey struct {
	file  por.FileID
	index uint64
}

// Salvage implements shelf.Network.
func (n *Network) Salvage(ctx context.Context, deal placement.Deal, p []byte, offset int64) error {
	s, err := n.stored(ctx, deal)
	if err != nil {
		return err
	}
	lost, err := s.read(ctx, p, offset)
	if err != nil {
		return s.blame(ctx, err)
	}
	for _, index := range lost {
		payload, err := n.salvaged.get(ctx, s, index)
		if err != nil {
			return s.blame(ctx, err)
		}
		s.file.Extract(p, offset, index, payload)
	}
	return nil
}

func (c *salvaged) get(ctx context.Context, s stored, lost uint64) ([]byte, error) {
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
	if c.payloads == nil || len(c.payloads) > maxSalvaged {
		c.payloads = map[chunkKey][]byte{}
	}
	for index, payload := range recovered {
		c.payloads[chunkKey{s.file.ID, index}] = payload
	}
	return recovered[lost], err
}

// Repair implements shelf.Network. It compares every chunk and tag with what they should be.
func (n *Network) Repair(ctx context.Context, deal placement.Deal, content io.ReaderAt) (err error) {
	s, err := n.stored(ctx, deal)
	if err != nil {
		return err
	}
	spool, err := placement.Scratch(n.config.Dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, spool.Close()) }()
	source, err := s.file.Encode(ctx, content, spool)
	if err != nil {
		return err
	}
	limited, cancel := n.transfer(ctx, s.file)
	defer cancel()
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
	if err == nil && len(damaged) > 0 {
		err = s.send(limited, source, damaged)
	}
	return s.blame(ctx, err)
}

func (s stored) send(ctx context.Context, source *layout.LinearSource, indices []uint64) error {
	var furthest uint64
	return s.Persist(ctx, func(ctx context.Context, w *link.Watchdog) error {
		stream, err := s.Repair(ctx, s.file.ID)
		if err != nil {
			return err
		}
		if err := source.Chunks(ctx, indices, func(chunks []por.Chunk) error {
			if reached := chunks[len(chunks)-1].Index + 1; reached > furthest {
				furthest = reached
				w.Advanced()
			}
			return stream.Send(chunks)
		}); err != nil {
			return err
		}
		w.AllowReading(s.file.StoredSize())
		return stream.Close()
	})
}
