package placementtest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

type chunkKey struct {
	file  por.FileID
	chunk uint64
}

// uploadKey names an entry in a journal of uploads. Here that belongs to the account, and outlasts any home.
type uploadKey struct {
	account string
	volume  placement.VolumeID
	share   int
}

type begun struct {
	server string
	file   por.FileID
}

// Begun implements placement.Network.
func (p *Process) Begun(volume placement.VolumeID, share int) string {
	defer p.world.lock()()
	return p.world.uploads[uploadKey{p.account, volume, share}].server
}

// ForgetUpload implements placement.Network.
func (p *Process) ForgetUpload(volume placement.VolumeID, share int) {
	defer p.world.lock()()
	delete(p.world.uploads, uploadKey{p.account, volume, share})
}

// Send implements placement.Network. Hooks see it as "Upload" for the first half of each share, and as "Send" for the rest.
func (p *Process) Send(ctx context.Context, upload placement.Upload) (uint32, []placement.Sent, error) {
	v, source := upload.Volume, upload.Open(ctx)
	volume := make([]byte, v.Size)
	_, err := io.ReadFull(source, volume)
	if err := errors.Join(err, source.Close()); err != nil {
		return 0, nil, err
	}
	checksum := crc32.Checksum(volume, crc32.MakeTable(crc32.Castagnoli))
	if upload.Checksum != nil && *upload.Checksum != checksum {
		return 0, nil, placement.ErrWrongBytes
	}
	code, err := erasure.New(v.Spread, v.Size)
	if err != nil {
		return 0, nil, err
	}
	results := make([]placement.Sent, len(upload.Targets))
	for _, method := range []string{"Upload", "Send"} {
		for i, target := range upload.Targets {
			if results[i].Err != nil {
				continue
			}
			content, err := shareOf(code, volume, target.Share)
			if err != nil {
				return 0, nil, err
			}
			upTo := map[string]int{"Upload": len(content) / 2, "Send": len(content)}[method]
			results[i].Err = p.call(ctx, method, target.Set.Server, func(w *World) (err error) {
				results[i].File, err = p.sendUpTo(upload, target, content, upTo)
				return err
			})
			if results[i].Err == nil {
				upload.Progress(target.Share, int64(upTo))
			} else if !placement.ServerAtFault(results[i].Err) {
				return 0, nil, results[i].Err
			}
		}
	}
	return checksum, results, nil
}

func shareOf(code *erasure.Code, volume []byte, number int) ([]byte, error) {
	share, err := code.Share(bytes.NewReader(volume), number)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(io.NewSectionReader(share, 0, code.ShareSize(code.Size)))
}

// sendUpTo gives a server the start of a share. The caller holds the world's lock.
func (p *Process) sendUpTo(upload placement.Upload, target placement.Target, content []byte, upTo int) (por.FileID, error) {
	w, server := p.world, target.Set.Server
	key, files := uploadKey{p.account, upload.Volume.ID, target.Share}, w.providers[server].files
	entry := w.uploads[key]
	f := files[entry.file]
	if entry.server != server || f == nil || f.signed || !bytes.HasPrefix(content, f.content) {
		entry, f = begun{server, w.newFileID()}, &file{}
	}
	if err := w.consent(placement.Order{Server: server, MaxPrice: types.Price(upload.Policy.MaxPrice)}, int64(len(content)-len(f.content))); err != nil {
		return entry.file, err
	}
	upTo = max(upTo, len(f.content))
	w.traffic.Uploaded += int64(upTo - len(f.content))
	f.content, f.touched, files[entry.file], w.uploads[key] = content[:upTo], w.height, f, entry
	return entry.file, nil
}

// fetchMember is what a server does when it is asked for some chunks. It returns those that are rotten.
func (p *Process) fetchMember(ctx context.Context, method string, m placement.Deal, from, to uint64, take func(content []byte)) (rotten []uint64, err error) {
	err = p.call(ctx, method, m.Server, func(w *World) error {
		f, err := w.held(m)
		behavior := w.providers[m.Server].behavior
		if err != nil {
			return err
		} else if behavior == Withholding {
			return blame(m.Server, placement.ErrRefused)
		}
		for chunk := from; chunk < to; chunk++ {
			if f.rotten[chunk] || behavior == Lying {
				rotten = append(rotten, chunk)
			}
		}
		take(f.content)
		return nil
	})
	return rotten, err
}

func (p *Process) readMember(ctx context.Context, method string, m placement.Deal, into []byte, offset int64) error {
	from, to := layout3.Span(offset, int64(len(into)))
	if method == "Probe" {
		to = 1 // A probe meets only damage at the start of a share.
	} else if content := p.allPublished(m.File, from, to); content != nil {
		copy(into, content[offset:])
		return nil
	}
	rotten, err := p.fetchMember(ctx, method, m, from, to, func(content []byte) { p.world.traffic.Fetched += int64(copy(into, content[offset:])) })
	if err == nil && len(rotten) > 0 {
		clear(into)
		return blame(m.Server, placement.ErrDamaged)
	}
	return err
}

// allPublished returns a share's content if a range of its chunks was published for this process.
func (p *Process) allPublished(id por.FileID, from, to uint64) (content []byte) {
	defer p.world.lock()()
	for chunk := from; chunk < to; chunk++ {
		if content = p.published[chunkKey{id, chunk}]; content == nil {
			break
		}
	}
	return content
}

// Check implements placement.Network. It finds all damage, whatever the fraction.
func (p *Process) Check(ctx context.Context, d placement.Deal, _ float64) ([]uint64, error) {
	if d.Member {
		return p.fetchMember(ctx, "Check", d, 0, layout3.Chunks(d.Size), func([]byte) {})
	}
	err := p.fetch(ctx, "Check", d, nil, 0)
	if errors.Is(err, placement.ErrDamaged) {
		return []uint64{0}, nil
	}
	return nil, err
}

// Damage implements placement.Network.
func (p *Process) Damage(ctx context.Context, server string, wanted func(por.FileID) bool) (map[por.FileID][]uint64, error) {
	damage := map[por.FileID][]uint64{}
	return damage, p.call(ctx, "Damage", server, func(w *World) error {
		for id, f := range w.providers[server].files {
			if f.reported && wanted(id) {
				damage[id] = slices.Sorted(maps.Keys(f.rotten))
			}
		}
		return nil
	})
}

// RepairChunks implements placement.Network. It panics if the content is not the member's.
func (p *Process) RepairChunks(ctx context.Context, m placement.Deal, chunks []uint64, content io.ReaderAt) error {
	right := map[uint64][]byte{}
	for _, chunk := range chunks {
		offset := int64(chunk) * layout3.Payload
		right[chunk] = make([]byte, min(layout3.Payload, m.Size-offset))
		if _, err := io.ReadFull(io.NewSectionReader(content, offset, m.Size), right[chunk]); err != nil {
			return err
		}
	}
	return p.call(ctx, "RepairChunks", m.Server, func(w *World) error {
		f, err := w.held(m)
		if err != nil {
			return err
		}
		for chunk, data := range right {
			if !bytes.HasPrefix(f.content[chunk*layout3.Payload:], data) {
				panic(fmt.Sprint("a repair with other content in chunk ", chunk))
			}
			w.traffic.Uploaded += int64(len(data))
			delete(f.rotten, chunk)
		}
		w.afterRepair(m.ID, f)
		return nil
	})
}

// RepairSet implements placement.Network.
func (p *Process) RepairSet(ctx context.Context, set placement.Set) error {
	return p.call(ctx, "RepairSet", set.Server, func(w *World) error {
		f, err := w.held(set.Deal)
		if err == nil {
			clear(f.rotten)
			w.afterRepair(set.ID, f)
		}
		return err
	})
}

// afterRepair lets a server answer its challenge once a file is intact.
func (w *World) afterRepair(set uint64, f *file) {
	if f.reported = f.reported && len(f.rotten) > 0; len(f.rotten) == 0 {
		if s := w.deals[set-1].set; s.challenged {
			s.challenged, s.failsAt = false, 0
		}
	}
}

// Discovery says whether a server knows of some damage.
type Discovery int

const (
	// Unnoticed damage is found only by fetching it.
	Unnoticed Discovery = iota
	// Scrubbed damage is reported by the server.
	Scrubbed
	// Sampled damage is reported too, and fails the set unless it is repaired within the Window.
	Sampled
)

// Rot spoils chunks of a member, or of a set's own file.
func (w *World) Rot(m placement.Deal, how Discovery, chunks ...uint64) {
	defer w.lock()()
	f := w.providers[m.Server].files[m.File]
	if f == nil {
		return
	}
	w.advance(1)
	f.rot(chunks...)
	f.reported = f.reported || how != Unnoticed
	if s := w.deals[m.ID-1].set; how == Sampled && s.failsAt == 0 {
		s.challenged, s.failsAt = true, w.height+Window
	}
}

func (f *file) rot(chunks ...uint64) {
	if f.rotten == nil {
		f.rotten = map[uint64]bool{}
	}
	for _, chunk := range chunks {
		f.rotten[chunk] = true
	}
}

// Delete makes a server lose one file. No audit of a set notices that.
func (w *World) Delete(d placement.Deal) {
	defer w.lock()()
	delete(w.providers[d.Server].files, d.File)
}

// SetRoom changes how many shares fit in each set that is opened from now on.
func (w *World) SetRoom(shares int) {
	defer w.lock()()
	w.setRoom = shares
}

// Status returns the status of a deal, which the ledger may no longer list.
func (w *World) Status(id uint64) types.DealStatus {
	defer w.lock()()
	return w.deals[id-1].Status
}

// Held counts the bytes that all servers have.
func (w *World) Held() (bytes int64) {
	defer w.lock()()
	for _, p := range w.providers {
		for _, f := range p.files {
			bytes += int64(len(f.content))
		}
	}
	return bytes
}
