package placementtest

import (
	"context"
	"fmt"

	sdkmath "cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Ledger implements placement.Network.
func (p *Process) Ledger(ctx context.Context) (ledger placement.Ledger, err error) {
	err = p.call(ctx, "Ledger", "", func(w *World) error {
		if w.nodesDown {
			if ledger = w.ledgers[p.account]; ledger.Height == 0 {
				return ErrNodesDown
			}
			ledger.Stale = ErrNodesDown
			return nil
		}
		ledger = w.ledgerOf(p.account)
		w.ledgers[p.account] = ledger
		return nil
	})
	return ledger, err
}

func (w *World) ledgerOf(account string) placement.Ledger {
	ledger := placement.Ledger{Height: w.height, Time: w.now(), BlockTime: BlockTime}
	checkpoint := w.checkpoints[account]
	for _, d := range w.deals {
		if d.owner != account {
			continue
		}
		ledger.Newest = d.ID
		switch recent := d.ID > checkpoint.Through; {
		case d.set == nil && (recent || d.ID == checkpoint.Policy):
			ledger.Deals = append(ledger.Deals, d.view(w.height))
		case d.set != nil && (recent || !d.Status.Ended() || len(d.set.members) > 0):
			ledger.Sets, ledger.Members = append(ledger.Sets, d.viewSet(w.height)), append(ledger.Members, d.viewMembers(w.height, false)...)
		}
	}
	return ledger
}

// Providers implements placement.Network.
func (p *Process) Providers(ctx context.Context, role types.Party) (list []placement.Provider, err error) {
	err = p.call(ctx, "Providers", "", func(w *World) error {
		accounts := w.Servers
		if role == types.PartyAuditor {
			accounts = w.Auditors
		}
		for _, account := range accounts {
			listed := placement.Provider{Address: account, Price: types.NewPrice(0, 0, 0), Retiring: w.providers[account].behavior == Retiring}
			if role == types.PartyServer {
				listed.Host, listed.Price.PerPeriod = account, sdkmath.NewInt(w.providers[account].fee)
			}
			if listed.Retiring {
				listed.Unfit = fmt.Errorf("%s is retiring", account)
			}
			list = append(list, listed)
		}
		return nil
	})
	return list, err
}

// Balance implements placement.Network.
func (p *Process) Balance(ctx context.Context) (balance sdk.Coin, err error) {
	err = p.call(ctx, "Balance", "", func(w *World) error {
		balance = coin(w.balances[p.account])
		return nil
	})
	return balance, err
}

// Price implements placement.Network. Hooks do not see it.
func (p *Process) Price(_ context.Context, order placement.Order) (placement.Quote, error) {
	defer p.world.lock()()
	fee, periods, err := p.world.price(order)
	quote := placement.Quote{Fees: coin(fee * periods), Gas: coin(Gas), Deals: 1}
	if order.Set {
		quote.SetFees = quote.Fees
	} else {
		quote.Shares, quote.Stored = 1, order.Size
	}
	return quote, err
}

func (w *World) price(order placement.Order) (fee, periods int64, err error) {
	server := w.providers[order.Server]
	if server.behavior == Retiring || server.fee > order.MaxPrice.PerPeriod.Int64() {
		err = blame(order.Server, fmt.Errorf("%w: it is retiring or too dear", placement.ErrRefused))
	}
	if periods = max(int64(order.Duration/Period), 1); order.Set {
		periods = max(periods, minSetPeriods)
	}
	return server.fee, periods, err
}

// create makes a deal over the file that like names. The caller holds the world's lock.
func (p *Process) create(order placement.Order, f *file, like placement.Deal) (placement.Deal, error) {
	w := p.world
	fee, periods, err := w.price(order)
	if err != nil {
		return placement.Deal{}, err
	}
	if w.balances[p.account] < fee*periods+Gas {
		return placement.Deal{}, fmt.Errorf("%w for a deal", placement.ErrCoins)
	}
	w.advance(1)
	w.balances[p.account] -= fee*periods + Gas
	d := &deal{owner: p.account, fee: fee, periods: periods, Deal: placement.Deal{
		ID: uint64(len(w.deals) + 1), Status: types.StatusProposed, Server: order.Server, Auditor: order.Auditor,
		File: like.File, Label: like.Label, Size: order.Size, Created: w.height, End: w.height + periods*period,
	}}
	if checkpoint, err := manifest.ParseCheckpoint(like.Label); err == nil && checkpoint.Through > w.checkpoints[p.account].Through {
		w.checkpoints[p.account] = checkpoint
	}
	w.deals, w.running, f.deals = append(w.deals, d), append(w.running, d), append(f.deals, d)
	return d.view(w.height), nil
}

// Await implements placement.Network.
func (p *Process) Await(ctx context.Context, awaited placement.Deal) (opened bool, err error) {
	err = p.call(ctx, "Await", "", func(w *World) error {
		d := w.deals[awaited.ID-1]
		if d.Status == types.StatusProposed {
			w.advance(1)
		}
		opened = d.Opened != 0
		return nil
	})
	return opened && err == nil, err
}

// End implements placement.Network.
func (p *Process) End(ctx context.Context, ended placement.Deal) error {
	return p.call(ctx, "End", "", func(w *World) error {
		w.advance(1)
		d := w.deals[ended.ID-1]
		if !d.view(w.height).Endable {
			return nil
		}
		if w.balances[p.account] < Gas {
			return fmt.Errorf("%w for gas", placement.ErrCoins)
		}
		dropped := d.periods - d.periodAt(w.height) - 1
		w.balances[p.account] -= Gas
		w.payBack(d, dropped)
		d.periods, d.End, d.Noticed = d.periods-dropped, d.End-dropped*period, true
		return nil
	})
}
