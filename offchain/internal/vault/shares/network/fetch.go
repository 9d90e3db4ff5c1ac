package network

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/transfer"
	"github.com/cumulusnet/cumulus/por"
)

const (
	// A probe fetches probeRuns ranges of chunks. Each has about probeBytes, and at least one chunk.
	probeRuns, probeBytes = 4, 128 << 10
	// checkBytes is about the size of each range that a check fetches.
	checkBytes = 1 << 20
)

var errDamaged = errors.New("it hands over a wrong chunk, or none")

// layoutOf returns the shape and the keys of a deal's file.
func (n *Network) layoutOf(deal placement.Deal) (*layout.Linear, error) {
	scheme, err := deal.Suite.Scheme()
	if err != nil {
		return nil, err
	}
	return n.config.Secret.Linear(deal.File, scheme, deal.Size)
}

// remoteFile is a deal's file on its server.
type remoteFile struct {
	serverLink
	file *layout.Linear
	// timeout, unless it is zero, replaces stallTimeout for fetches.
	timeout time.Duration
}

func (n *Network) openFile(ctx context.Context, deal placement.Deal) (s remoteFile, err error) {
	if s.file, err = n.layoutOf(deal); err != nil {
		return s, err
	}
	s.serverLink, err = n.connect(ctx, deal.Server)
	return s, err
}

// fetch passes each chunk with an index in [from, to) to take, unchecked. take may
// overwrite the chunk, and must not keep it.
func (s remoteFile) fetch(ctx context.Context, from, to uint64, take func(por.Chunk) error) error {
	shape := channel.Shape{ChunkSize: s.file.ChunkSize, TagSize: s.file.TagSize}
	return s.FetchChunks(ctx, link.Range{File: s.file.ID, Shape: shape, From: from, To: to, Timeout: s.timeout}, func(chunks []por.Chunk) error {
		for _, chunk := range chunks {
			if err := take(chunk); err != nil {
				return err
			}
		}
		return nil
	})
}

// Read implements placement.Network.
func (n *Network) Read(ctx context.Context, deal placement.Deal, p []byte, offset int64) error {
	if deal.Member {
		return n.readMember(ctx, deal, p, offset)
	}
	s, err := n.openFile(ctx, deal)
	if err != nil {
		return err
	}
	limited, clock := n.line.Start(ctx, int64(len(p)), n.leeway)
	defer clock.End()
	lost, err := s.read(limited, p, offset)
	if err == nil && len(lost) > 0 {
		err = errDamaged
	}
	return s.classify(ctx, err)
}

// read fills p from the intact chunks, and returns the indices of those that are missing or wrong.
func (s remoteFile) read(ctx context.Context, p []byte, offset int64) (lost []uint64, err error) {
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

// Probe implements placement.Network.
func (n *Network) Probe(ctx context.Context, deal placement.Deal) error {
	if deal.Member {
		return n.probeMember(ctx, deal)
	}
	s, err := n.openFile(ctx, deal)
	if err != nil {
		return err
	}
	s.timeout = transfer.ProbeTimeout
	limited, clock := n.line.Start(ctx, probeRuns*probeBytes, transfer.ProbeTimeout)
	defer clock.End()
	total := s.file.Chunks()
	run := min(uint64(max(probeBytes/s.file.ChunkSize, 1)), total)
	// Go seeds this generator at random, so the server cannot predict the ranges.
	runs := rand.Perm(int((total + run - 1) / run))
	for _, number := range runs[:min(probeRuns, len(runs))] {
		from := uint64(number) * run
		if err := s.fetch(limited, from, min(from+run, total), func(chunk por.Chunk) error {
			if _, intact := s.file.Open(chunk); !intact {
				return errDamaged
			}
			return nil
		}); err != nil {
			return s.classify(ctx, err)
		}
	}
	return nil
}

// Check implements placement.Network.
func (n *Network) Check(ctx context.Context, deal placement.Deal, fraction float64) (damaged []uint64, err error) {
	part := func(total uint64) int { return int(math.Ceil(float64(total) * min(fraction, 1))) }
	if deal.Member {
		err = n.withMember(ctx, deal, func(m transfer.Member) (err error) {
			damaged, err = m.Check(ctx, part(layout3.Chunks(deal.Size)))
			return err
		})
		return damaged, err
	}
	s, err := n.openFile(ctx, deal)
	if err != nil {
		return nil, err
	}
	limited, clock := n.line.Start(ctx, s.file.StoredSize(), n.leeway)
	defer clock.End()
	total := s.file.Chunks()
	run := min(uint64(max(checkBytes/s.file.ChunkSize, 1)), total)
	runs := rand.Perm(int((total + run - 1) / run))
	for _, number := range runs[:part(uint64(len(runs)))] {
		from := uint64(number) * run
		if err := s.fetch(limited, from, min(from+run, total), func(chunk por.Chunk) error {
			if _, intact := s.file.Open(chunk); !intact {
				damaged = append(damaged, chunk.Index)
			}
			return nil
		}); err != nil {
			return nil, s.classify(ctx, err)
		}
	}
	slices.Sort(damaged)
	return damaged, nil
}
