package network

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
)

const (
	// A probe takes probeRuns runs of chunks, each of one chunk or about probeBytes.
	probeRuns, probeBytes = 4, 128 << 10
	// probeTimeout is how long a server has for a whole probe.
	probeTimeout = 20 * time.Second
)

var errDamaged = errors.New("it hands over a wrong chunk, or none")

func (n *Network) linear(deal placement.Deal) (*layout.Linear, error) {
	scheme, err := deal.Suite.Scheme()
	if err != nil {
		return nil, err
	}
	return n.config.Secret.Linear(deal.File, scheme, deal.Size)
}

// stored is a deal's file on its server.
type stored struct {
	serverLink
	file *layout.Linear
}

func (n *Network) stored(ctx context.Context, deal placement.Deal) (s stored, err error) {
	if s.file, err = n.linear(deal); err != nil {
		return s, err
	}
	s.serverLink, err = n.link(ctx, deal.Server)
	return s, err
}

// fetch passes the chunks from from up to to, as the server has them, to take,
// which may overwrite them and must not keep them.
func (s stored) fetch(ctx context.Context, from, to uint64, take func(por.Chunk) error) error {
	return s.Persist(ctx, func(ctx context.Context, w *link.Watchdog) error {
		stream, err := s.Fetch(ctx, s.file.ID, channel.Shape{ChunkSize: s.file.ChunkSize, TagSize: s.file.TagSize}, from, to)
		if err != nil {
			return err
		}
		defer stream.Close()
		for from < to {
			chunks, err := stream.Next()
			if err != nil {
				return err
			}
			for _, chunk := range chunks {
				if err := take(chunk); err != nil {
					return err
				}
				from++
			}
			w.Advanced()
		}
		return nil
	})
}

// Read implements shelf.Network.
func (n *Network) Read(ctx context.Context, deal placement.Deal, p []byte, offset int64) error {
	s, err := n.stored(ctx, deal)
	if err != nil {
		return err
	}
	lost, err := s.read(ctx, p, offset)
	if err == nil && len(lost) > 0 {
		err = errDamaged
	}
	return s.blame(ctx, err)
}

// read fills p but for the chunks that it returns.
func (s stored) read(ctx context.Context, p []byte, offset int64) (lost []uint64, err error) {
	from, to := s.file.Span(offset, int64(len(p)))
	err = s.fetch(ctx, from, to, func(chunk por.Chunk) error {
		if payload, intact := s.file.Open(chunk); intact {
			s.file.Extract(p, offset, chunk.Index, payload)
		} else {
			lost = append(lost, chunk.Index)
		}
		return nil
	})
	return lost, err
}

// Probe implements shelf.Network.
func (n *Network) Probe(ctx context.Context, deal placement.Deal) error {
	s, err := n.stored(ctx, deal)
	if err != nil {
		return err
	}
	limited, cancel := context.WithTimeoutCause(ctx, probeTimeout, &link.StallError{Server: deal.Server, Waited: probeTimeout})
	defer cancel()
	total := s.file.Chunks()
	run := min(uint64(max(probeBytes/s.file.ChunkSize, 1)), total)
	// The server cannot tell which runs will be asked for, since this source is not seeded.
	runs := rand.Perm(int((total + run - 1) / run))
	for _, number := range runs[:min(probeRuns, len(runs))] {
		from := uint64(number) * run
		if err := s.fetch(limited, from, min(from+run, total), func(chunk por.Chunk) error {
			if _, intact := s.file.Open(chunk); !intact {
				return errDamaged
			}
			return nil
		}); err != nil {
			return s.blame(ctx, err)
		}
	}
	return nil
}
