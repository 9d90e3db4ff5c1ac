package placementtest

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"io"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// consent returns nil if the server takes an order that needs so many more bytes of space.
func (w *World) consent(order placement.Order, more int64) error {
	server := w.providers[order.Server]
	if _, _, err := w.price(order); err != nil {
		return err
	}
	if server.behavior == Refusing {
		return blame(order.Server, placement.ErrRefused)
	}
	for _, f := range server.files {
		more += int64(len(f.content))
	}
	if more > server.space {
		return blame(order.Server, placement.ErrFull)
	}
	return nil
}

// Offer implements placement.Network.
func (p *Process) Offer(ctx context.Context, order placement.Order) error {
	return p.call(ctx, "Offer", order.Server, func(w *World) error { return w.consent(order, order.Size) })
}

// Store implements placement.Network. It panics if a file id is used for two contents.
func (p *Process) Store(ctx context.Context, order placement.Order, stored placement.File) (made placement.Deal, err error) {
	content := make([]byte, order.Size)
	if _, err := io.ReadFull(io.NewSectionReader(stored.Content, 0, order.Size), content); err != nil {
		return made, err
	}
	var f *file
	upload := func(w *World, upTo int) error {
		files := w.providers[order.Server].files
		if f = files[stored.ID]; f == nil {
			f = &file{}
		}
		if err := w.consent(order, order.Size-int64(len(f.content))); err != nil {
			return err
		}
		if len(f.deals) > 0 {
			return blame(order.Server, fmt.Errorf("%w: the file has had a deal", placement.ErrRefused))
		}
		hash := sha256.Sum256(content)
		if earlier, used := w.hashes[stored.ID]; used && earlier != hash {
			panic("one file id for two contents")
		}
		w.hashes[stored.ID] = hash
		upTo = max(upTo, len(f.content))
		w.traffic.Uploaded += int64(upTo - len(f.content))
		f.content, f.touched, files[stored.ID] = content[:upTo], w.height, f
		return nil
	}
	if err := p.call(ctx, "Upload", order.Server, func(w *World) error { return upload(w, len(content)/2) }); err != nil {
		return made, err
	}
	stored.Progress(order.Size / 2)
	err = p.call(ctx, "Store", order.Server, func(w *World) (err error) {
		if err = upload(w, len(content)); err == nil {
			made, err = p.create(order, f, placement.Deal{File: stored.ID, Label: stored.Label})
		}
		return err
	})
	if err == nil {
		stored.Progress(order.Size)
	}
	return made, err
}

// Renew implements placement.Network.
func (p *Process) Renew(ctx context.Context, order placement.Order, old placement.Deal) (made placement.Deal, err error) {
	err = p.call(ctx, "Renew", old.Server, func(w *World) error {
		f, err := w.held(old)
		if err = cmp.Or(err, w.consent(order, 0)); err != nil {
			return err
		}
		if f.damaged {
			return blame(old.Server, placement.ErrDamaged)
		}
		made, err = p.create(order, f, old)
		return err
	})
	return made, err
}

func (w *World) held(d placement.Deal) (*file, error) {
	f := w.providers[d.Server].files[d.File]
	if f == nil {
		return nil, blame(d.Server, placement.ErrMissing)
	}
	return f, nil
}

func (p *Process) fetch(ctx context.Context, method string, d placement.Deal, into []byte, offset int64) error {
	if d.Member {
		return p.readMember(ctx, method, d, into, offset)
	}
	return p.call(ctx, method, d.Server, func(w *World) error {
		f, err := w.held(d)
		switch behavior := w.providers[d.Server].behavior; {
		case err != nil:
			return err
		case behavior == Withholding:
			return blame(d.Server, placement.ErrRefused)
		case behavior == Lying, f.damaged && offset == 0 && method != "Salvage":
			return blame(d.Server, placement.ErrDamaged)
		}
		w.traffic.Fetched += int64(copy(into, f.content[offset:][:len(into)]))
		return nil
	})
}

// Read implements placement.Network.
func (p *Process) Read(ctx context.Context, d placement.Deal, into []byte, offset int64) error {
	return p.fetch(ctx, "Read", d, into, offset)
}

// Salvage implements placement.Network.
func (p *Process) Salvage(ctx context.Context, d placement.Deal, into []byte, offset int64) error {
	return p.fetch(ctx, "Salvage", d, into, offset)
}

// Probe implements placement.Network. It finds any damage.
func (p *Process) Probe(ctx context.Context, d placement.Deal) error {
	return p.fetch(ctx, "Probe", d, nil, 0)
}

// Repair implements placement.Network. It panics if the content is not the file's.
func (p *Process) Repair(ctx context.Context, d placement.Deal, content io.ReaderAt) error {
	right, err := io.ReadAll(io.NewSectionReader(content, 0, d.Size))
	if err != nil {
		return err
	}
	return p.call(ctx, "Repair", d.Server, func(w *World) error {
		f, err := w.held(d)
		if err != nil {
			return err
		}
		if !bytes.Equal(right, f.content) {
			panic("a repair with other content")
		}
		f.damaged = false
		return nil
	})
}
