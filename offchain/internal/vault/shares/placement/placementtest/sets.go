package placementtest

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// MemberFee is what a server asks for a period and each chunk of a member.
	MemberFee = 1
	// Quota is how many chunks of a set may be demanded in a period.
	Quota = 64
	// DemandPrice is what each of them costs.
	DemandPrice = 5
	// Window is how many blocks a server has for an answer.
	Window = 100

	minSetPeriods = 4
)

// setState is what a set has besides a deal.
type setState struct {
	// members are those that have not left, without the set's own file.
	members []*member
	joined  int
	room    int
	// demanded counts the chunks of the period demandPeriod.
	demanded     int
	demandPeriod int64
	// failsAt is the height at which a challenge or a demand runs out that the server cannot answer, or 0.
	failsAt    int64
	challenged bool
}

type member struct {
	id     por.FileID
	label  []byte
	chunks int64
	joined int64
	// lastPeriod is 0 until it is dropped.
	lastPeriod int64
}

func (s *setState) find(id por.FileID) *member {
	if at := slices.IndexFunc(s.members, func(m *member) bool { return m.id == id }); at >= 0 {
		return s.members[at]
	}
	return nil
}

func (d *deal) viewSet(height int64) placement.Set {
	s, now := d.set, d.periodAt(min(height, d.End-1))
	set := placement.Set{
		Deal: d.view(height), Period: now, PeriodsLeft: d.periods - now, PeriodBlocks: period,
		Shares: len(s.members), Room: s.room - len(s.members), Used: s.joined > 0,
		Challenged: s.challenged && !d.Status.Ended(), Demanded: s.failsAt != 0 && !s.challenged, DemandsLeft: Quota, Quota: Quota, Window: Window,
	}
	if s.demandPeriod == now {
		set.DemandsLeft -= s.demanded
	}
	for _, m := range s.members {
		if m.lastPeriod != 0 {
			set.Leaving++
		}
	}
	return set
}

// viewMembers lists the members that are dropped, or those that are not.
func (d *deal) viewMembers(height int64, dropped bool) (members []placement.Deal) {
	set := d.viewSet(height)
	for _, m := range d.set.members {
		if (m.lastPeriod != 0) == dropped {
			members = append(members, set.Member(m.id, m.label, nil, m.joined))
		}
	}
	return members
}

// DraftSet implements placement.Network. Hooks do not see it.
func (p *Process) DraftSet(ctx context.Context, order placement.Order) (placement.Set, placement.Quote, error) {
	quote, err := p.Price(ctx, order)
	if err != nil {
		return placement.Set{}, placement.Quote{}, err
	}
	defer p.world.lock()()
	_, periods, err := p.world.price(order)
	return placement.Set{Deal: placement.Deal{Server: order.Server}, Period: 1, PeriodsLeft: periods - 1, PeriodBlocks: period, Room: p.world.setRoom}, quote, err
}

// OpenSet implements placement.Network.
func (p *Process) OpenSet(ctx context.Context, order placement.Order, label []byte) (set placement.Set, err error) {
	err = p.call(ctx, "OpenSet", order.Server, func(w *World) error {
		if err := w.consent(order, 0); err != nil {
			return err
		}
		own, id := &file{}, w.newFileID()
		order.Size = 0
		made, err := p.create(order, own, placement.Deal{File: id, Label: label})
		if err != nil {
			return err
		}
		d := w.deals[made.ID-1]
		d.set, w.providers[order.Server].files[id] = &setState{room: w.setRoom}, own
		set = d.viewSet(w.height)
		return nil
	})
	return set, err
}

// newFileID counts, where the product draws at random, so that a simulation can be replayed.
func (w *World) newFileID() (id por.FileID) {
	w.files++
	binary.BigEndian.PutUint64(id[:], w.files)
	return id
}

// PriceMembers implements placement.Network. Hooks do not see it.
func (p *Process) PriceMembers(_ context.Context, set placement.Set, policy placement.Policy, files []placement.Candidate) (placement.Quote, error) {
	defer p.world.lock()()
	quote, chunks := placement.Quote{Gas: coin(Gas), Shares: len(files)}, int64(0)
	for _, f := range files {
		chunks, quote.Stored = chunks+int64(layout3.Chunks(f.Size)), quote.Stored+f.Size
	}
	quote.Fees = coin(chunks * MemberFee * set.PeriodsLeft)
	_, _, err := p.world.price(placement.Order{Server: set.Server, MaxPrice: types.Price(policy.MaxPrice)})
	return quote, err
}

// Sign implements placement.Network.
func (p *Process) Sign(ctx context.Context, set placement.Set, _ placement.Policy, files []placement.Candidate) (signed []placement.Signed, err error) {
	err = p.call(ctx, "Sign", set.Server, func(w *World) error {
		d, server := w.deals[set.ID-1], w.providers[set.Server]
		if !d.viewSet(w.height).Accepts() {
			return blame(set.Server, fmt.Errorf("%w: the set takes no file", placement.ErrRefused))
		}
		for _, m := range d.set.members {
			if f := server.files[m.id]; f != nil && f.reported {
				return blame(set.Server, fmt.Errorf("%w: the set has a damaged member", placement.ErrDamaged))
			}
		}
		for _, c := range files {
			signed = append(signed, w.sign(d, c))
		}
		return nil
	})
	return signed, err
}

func (w *World) sign(d *deal, c placement.Candidate) placement.Signed {
	server := w.providers[d.Server]
	f, err := w.held(placement.Deal{Server: d.Server, File: c.File})
	switch {
	case err != nil:
	case d.set.find(c.File) != nil:
		err = blame(d.Server, placement.ErrMember)
	case server.behavior == Refusing, server.behavior == Retiring, server.behavior == Bondless, int64(len(f.content)) != c.Size:
		err = blame(d.Server, placement.ErrRefused)
	case len(f.rotten) > 0:
		f.reported, err = true, blame(d.Server, placement.ErrDamaged)
	}
	if err != nil {
		return placement.Signed{Err: err}
	}
	f.touched, f.signed = w.height, true
	return placement.Signed{Receipt: types.MemberReceipt{Offer: types.MemberOffer{
		DealID: d.ID, File: types.File{ID: c.File[:], Chunks: layout3.Chunks(c.Size), Manifest: c.Label}, Expiry: w.height + receiptLife,
	}}}
}

// Add implements placement.Network.
func (p *Process) Add(ctx context.Context, receipts []types.MemberReceipt) error {
	return p.call(ctx, "Add", "", func(w *World) error {
		w.advance(1)
		receipts = slices.DeleteFunc(slices.Clone(receipts), func(r types.MemberReceipt) bool {
			m := w.deals[r.Offer.DealID-1].set.find(por.FileID(r.Offer.File.ID))
			return m != nil && m.lastPeriod == 0
		})
		cost, joining := int64(Gas), map[uint64]int{}
		for _, r := range receipts {
			d := w.deals[r.Offer.DealID-1]
			set := d.viewSet(w.height)
			joining[d.ID]++
			if d.Status != types.StatusActive || set.PeriodsLeft == 0 || joining[d.ID] > set.Room || w.height > r.Offer.Expiry ||
				w.providers[d.Server].behavior == Bondless || d.set.find(por.FileID(r.Offer.File.ID)) != nil {
				return &placement.SetError{Set: d.ID, Err: blame(d.Server, fmt.Errorf("%w by the chain", placement.ErrRefused))}
			}
			cost += int64(r.Offer.File.Chunks) * MemberFee * set.PeriodsLeft
		}
		if w.balances[p.account] < cost {
			return fmt.Errorf("%w for members", placement.ErrCoins)
		}
		w.balances[p.account] -= cost
		w.traffic.Transactions++
		for _, r := range receipts {
			d, id := w.deals[r.Offer.DealID-1], por.FileID(r.Offer.File.ID)
			d.set.members = append(d.set.members, &member{id: id, label: bytes.Clone(r.Offer.File.Manifest), chunks: int64(r.Offer.File.Chunks), joined: w.height})
			d.set.joined++
			if f := w.providers[d.Server].files[id]; f != nil {
				f.sets++
			}
		}
		return nil
	})
}

// Drop implements placement.Network.
func (p *Process) Drop(ctx context.Context, members []placement.Deal) error {
	return p.call(ctx, "Drop", "", func(w *World) error {
		w.advance(1)
		if w.balances[p.account] < Gas {
			return fmt.Errorf("%w for gas", placement.ErrCoins)
		}
		w.balances[p.account] -= Gas
		w.traffic.Transactions++
		for _, dropped := range members {
			d := w.deals[dropped.ID-1]
			switch m := d.set.find(dropped.File); {
			case m == nil || m.lastPeriod != 0:
			case d.Status.Ended():
				d.set.members = slices.DeleteFunc(d.set.members, func(other *member) bool { return other == m })
			default:
				m.lastPeriod = min(d.periodAt(w.height)+1, d.periods)
				w.refund(d, m.chunks*MemberFee*(d.periods-m.lastPeriod))
			}
		}
		return nil
	})
}

// Dropped implements placement.Network.
func (p *Process) Dropped(ctx context.Context) (members []placement.Deal, err error) {
	err = p.call(ctx, "Dropped", "", func(w *World) error {
		for _, d := range w.running {
			if d.owner == p.account && d.set != nil {
				members = append(members, d.viewMembers(w.height, true)...)
			}
		}
		return nil
	})
	return members, err
}

// AwaitPeriod implements placement.Network.
func (p *Process) AwaitPeriod(ctx context.Context, set placement.Set) error {
	return p.call(ctx, "AwaitPeriod", "", func(w *World) error {
		w.advance(max(set.Opened+set.Period*period-w.height, 1))
		return nil
	})
}

// PriceDemand implements placement.Network. Hooks do not see it.
func (*Process) PriceDemand(_ context.Context, _ placement.Set, chunks int) (placement.Quote, error) {
	return placement.Quote{Fees: coin(int64(chunks) * DemandPrice), Gas: coin(Gas)}, nil
}

// Demand implements placement.Network. A server that is up publishes every chunk that it has, whatever its Behavior.
func (p *Process) Demand(ctx context.Context, m placement.Deal, chunks []uint64) (collect func(context.Context) error, err error) {
	var published []byte
	err = p.call(ctx, "Demand", "", func(w *World) error {
		w.advance(1)
		d, cost := w.deals[m.ID-1], int64(len(chunks))*DemandPrice+Gas
		set := d.viewSet(w.height)
		switch {
		case d.Status != types.StatusActive || len(chunks) > set.DemandsLeft:
			return placement.ErrNotNow
		case d.set.find(m.File) == nil || slices.Max(chunks) >= layout3.Chunks(m.Size):
			return errors.New("the set has no such chunk")
		case w.balances[p.account] < cost:
			return fmt.Errorf("%w for a demand", placement.ErrCoins)
		}
		w.balances[p.account] -= cost
		w.traffic.Demanded += len(chunks)
		d.set.demanded, d.set.demandPeriod = Quota-set.DemandsLeft+len(chunks), set.Period
		f := w.providers[d.Server].files[m.File]
		if f == nil || w.absent(d.Server) || slices.ContainsFunc(chunks, func(chunk uint64) bool { return f.rotten[chunk] }) {
			d.set.failsAt = cmp.Or(d.set.failsAt, w.height+Window)
		} else {
			published = f.content
		}
		return nil
	})
	return func(ctx context.Context) error {
		return p.call(ctx, "Collect", "", func(w *World) error {
			if published == nil {
				w.advance(Window)
				return blame(m.Server, fmt.Errorf("%w: it has not published the chunks", placement.ErrRefused))
			}
			for _, chunk := range chunks {
				p.published[chunkKey{m.File, chunk}] = published
			}
			return nil
		})
	}, err
}
