package network

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/offchain/internal/sets"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/transfer"
	"github.com/cumulusnet/cumulus/por"
)

// journal has the uploads to sets that can be resumed.
func (n *Network) journal() transfer.Journal {
	if n.config.Dir == "" {
		return ""
	}
	return transfer.Journal(filepath.Join(n.config.Dir, "member-uploads"))
}

// Begun implements placement.Network.
func (n *Network) Begun(volume placement.VolumeID, share int) string {
	if server, found := n.journal().Server(volume, share); found {
		return server
	}
	return ""
}

// ForgetUpload implements placement.Network.
func (n *Network) ForgetUpload(volume placement.VolumeID, share int) {
	n.journal().Forget(volume, share)
}

// Send implements placement.Network.
func (n *Network) Send(ctx context.Context, upload placement.Upload) (uint32, []placement.Sent, error) {
	v := upload.Volume
	code, err := erasure.New(v.Spread, v.Size)
	if err != nil {
		return 0, nil, err
	}
	var (
		results = make([]placement.Sent, len(upload.Targets))
		// targets are those whose servers could be looked up. They have a link and a result each.
		targets []transfer.Target
		links   []serverLink
		into    []*placement.Sent
	)
	for i, t := range upload.Targets {
		target, l, err := n.targetFor(ctx, upload, t)
		if results[i].Err = err; err == nil {
			targets, links, into = append(targets, target), append(links, l), append(into, &results[i])
		}
	}
	n.journal().Prune()
	result, err := transfer.Sender{Key: n.readKey, Journal: n.journal()}.Send(ctx, transfer.Volume{
		ID: v.ID, Code: code, CRC: upload.Checksum, Open: func(ctx context.Context) (io.ReadCloser, error) { return upload.Open(ctx), nil },
	}, targets, upload.Progress)
	if errors.Is(err, transfer.ErrWrongVolume) {
		return 0, nil, placement.ErrWrongBytes
	} else if err != nil {
		return 0, nil, err
	}
	for i, sent := range result.Sent {
		*into[i] = placement.Sent{File: idOf(sent.File), Digest: sent.File.Digest, Err: n.refusalError(ctx, links[i], targets[i].Price.Fee, sent.Err)}
		if errors.Is(sent.Err, sets.ErrChanged) {
			into[i].Err = &serverError{links[i].registered.Address, placement.ErrRefused, sent.Err}
		}
	}
	return result.CRC, results, nil
}

func (n *Network) targetFor(ctx context.Context, upload placement.Upload, t placement.Target) (target transfer.Target, _ serverLink, _ error) {
	s, err := n.connectToChange(ctx, t.Set.Server)
	if err != nil {
		return target, s.link, err
	}
	target.Share, target.Server = t.Share, s.Server
	if target.Set, err = n.termsOf(ctx, t.Set.ID); err != nil {
		return target, s.link, err
	}
	target.Price, err = n.memberPrice(ctx, t.Set, upload.Policy, placement.Candidate{Size: upload.Volume.ShareSize()})
	return target, s.link, err
}

// withMember connects to a member's server, calls use, and blames the server for the errors that are its fault.
func (n *Network) withMember(ctx context.Context, member placement.Deal, use func(transfer.Member) error) error {
	s, err := n.connectSet(ctx, member.Server)
	if err != nil {
		return err
	}
	return s.link.classify(ctx, use(transfer.Member{Server: s.Server, Ref: refOf(member), Key: n.readKey, Size: member.Size}))
}

func (n *Network) readMember(ctx context.Context, member placement.Deal, p []byte, offset int64) error {
	if n.published.read(n.readKey, member.File, p, offset) {
		return nil
	}
	return n.withMember(ctx, member, func(m transfer.Member) error { return m.Read(ctx, p, offset) })
}

// errHasData ends the fetch with which probeMember looks for any chunk that is left.
var errHasData = errors.New("a chunk has data")

// probeMember tells a share that is damaged from one of which nothing is left.
func (n *Network) probeMember(ctx context.Context, member placement.Deal) error {
	return n.withMember(ctx, member, func(m transfer.Member) error {
		err := m.Probe(ctx)
		if _, damaged := errors.AsType[*transfer.DamageError](err); !damaged {
			return err
		}
		limited, clock := n.line.Start(ctx, 0, transfer.ProbeTimeout)
		defer clock.End()
		all := link.Range{File: m.File, Shape: channel.Shape{ChunkSize: layout3.ChunkSize, TagSize: layout3.TagSize}, To: layout3.Chunks(m.Size)}
		if m.Server.Link.FetchChunks(limited, all, func(chunks []por.Chunk) error {
			if slices.ContainsFunc(chunks, func(c por.Chunk) bool { return len(c.Data) > 0 }) {
				return errHasData
			}
			return nil
		}) == nil {
			return fmt.Errorf("server %s: %w", member.Server, placement.ErrMissing)
		}
		return err
	})
}

// Damage implements placement.Network.
func (n *Network) Damage(ctx context.Context, server string, wanted func(por.FileID) bool) (map[por.FileID][]uint64, error) {
	s, err := n.connectSet(ctx, server)
	if err != nil {
		return nil, err
	}
	limited, clock := n.line.Start(ctx, 0, transfer.ProbeTimeout)
	defer clock.End()
	files, err := s.Damage(limited)
	if err != nil {
		return nil, s.link.classify(ctx, cmp.Or(context.Cause(limited), err))
	}
	damage := map[por.FileID][]uint64{}
	for _, file := range files {
		if _, named := damage[file.File]; named || !wanted(file.File) || !file.Spans.Valid(layout3.MaxChunks) {
			continue
		}
		damage[file.File] = nil
		for _, span := range file.Spans {
			for chunk := range span.Count {
				damage[file.File] = append(damage[file.File], span.First+chunk)
			}
		}
	}
	return damage, nil
}

// RepairChunks implements placement.Network.
func (n *Network) RepairChunks(ctx context.Context, member placement.Deal, chunks []uint64, content io.ReaderAt) error {
	if err := n.requireFreshLedger(); err != nil {
		return err
	}
	return n.withMember(ctx, member, func(m transfer.Member) error {
		m.Server.Key = n.proofKeys.For(member.Server)
		return m.Repair(ctx, chunks, func(_ context.Context, p []byte, offset int64) error {
			_, err := io.ReadFull(io.NewSectionReader(content, offset, int64(len(p))), p)
			return err
		})
	})
}

// RepairSet implements placement.Network.
func (n *Network) RepairSet(ctx context.Context, set placement.Set) error {
	s, err := n.connectToChange(ctx, set.Server)
	if err != nil {
		return err
	}
	deal, err := n.termsOf(ctx, set.ID)
	if err != nil {
		return err
	}
	return s.link.classify(ctx, s.RepairOwnFile(ctx, deal))
}
