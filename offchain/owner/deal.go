package owner

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/offchain/internal/wait"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Deal is a deal on chain, with what the owner secret reveals of its file.
type Deal struct {
	types.Deal
	// Denom is the denomination of the deal's amounts.
	Denom string
	// Height is when the deal was read, and Left is about how long it had yet to run.
	Height int64
	Left   time.Duration
	// ServerRetiring and AuditorRetiring mark, while the deal runs, a provider that will not renew it.
	ServerRetiring, AuditorRetiring bool

	// Name is any bytes that were given to Put. Escape it before showing it.
	Name   string
	Size   int64
	SHA256 [sha256.Size]byte
	// Unreadable is why Name, Size and SHA256 are unknown, such as ErrNoSecret; else nil.
	Unreadable error
}

// List returns the account's deals, oldest first.
func (c *Client) List(ctx context.Context) ([]Deal, error) {
	deals, err := c.chain.Deals(ctx, c.account.Address(), types.PartyOwner, types.StatusUnspecified)
	if err != nil {
		return nil, err
	}
	return c.describe(ctx, deals...)
}

// Status returns one deal.
func (c *Client) Status(ctx context.Context, id uint64) (Deal, error) {
	state, err := c.readDeal(ctx, id)
	if err != nil {
		return Deal{}, err
	}
	deals, err := c.describe(ctx, state.Deal)
	if err != nil {
		return Deal{}, err
	}
	return deals[0], nil
}

// Wait returns a deal once it has ended, however it ended.
func (c *Client) Wait(ctx context.Context, id uint64) (Deal, error) {
	var period uint32
	if _, err := c.watch(ctx, id, func(deal types.Deal, _ int64) bool {
		if deal.Status == types.StatusActive && deal.Period != period {
			period = deal.Period
			c.noticef("Deal %d is in period %d of %d.", id, period, deal.Periods())
		}
		return deal.Status.Ended()
	}); err != nil {
		return Deal{}, err
	}
	return c.Status(ctx, id)
}

// watch reads a deal at each block until done says so. Once it has reached the
// chain, it waits through halts and restarts of the nodes.
func (c *Client) watch(ctx context.Context, id uint64, done func(deal types.Deal, height int64) bool) (types.QueryDealResponse, error) {
	state, err := c.readDeal(ctx, id)
	for down := false; err == nil && !done(state.Deal, state.Height); {
		var next types.QueryDealResponse
		if _, err = c.chain.WaitHeight(ctx, state.Height+1); err == nil {
			next, err = c.readDeal(ctx, id)
		}
		if !errors.Is(err, chain.ErrUnavailable) {
			state, down = next, false
			continue
		}
		if !down {
			c.noticef("Still waiting, but %v", err)
		}
		wait.For(ctx, time.Second)
		down, err = true, context.Cause(ctx)
	}
	return state, err
}

func (c *Client) readDeal(ctx context.Context, id uint64) (types.QueryDealResponse, error) {
	state, err := c.chain.Deal(ctx, id)
	if errors.Is(err, chain.ErrNotFound) {
		err = fmt.Errorf("there is no deal %d on chain %s: `cumulusd owner ls` lists yours", id, c.config.ChainID)
	}
	return state, err
}

// ownDeal is readDeal for what only a deal's owner may do.
func (c *Client) ownDeal(ctx context.Context, id uint64) (types.QueryDealResponse, error) {
	state, err := c.readDeal(ctx, id)
	if err == nil && state.Deal.Owner != c.account.Address() {
		err = fmt.Errorf("deal %d belongs to %s, and this account is %s", id, state.Deal.Owner, c.account.Address())
	}
	return state, err
}

func (c *Client) describe(ctx context.Context, deals ...types.Deal) ([]Deal, error) {
	secrets, err := loadSecrets(c.config.Home)
	if err != nil {
		return nil, err
	}
	now, err := market.Observe(ctx, c.chain)
	if err != nil {
		return nil, err
	}
	described, providers := make([]Deal, len(deals)), make(map[string]types.Provider)
	for i, deal := range deals {
		var server, auditor types.Provider
		if !deal.Status.Ended() {
			if err := c.lookUp(ctx, providers, deal.Server, deal.Auditor); err != nil {
				return nil, err
			}
			server, auditor = providers[deal.Server], providers[deal.Auditor]
		}
		_, manifest, err := openManifest(secrets, deal)
		described[i] = Deal{
			Deal: deal, Denom: now.Params.Denom, Height: now.Height, Left: now.TimeOf(deal.EarliestEnd(now.Height) - now.Height),
			ServerRetiring: server.Retired(types.PartyServer), AuditorRetiring: auditor.Retired(types.PartyAuditor),
			Name: manifest.Name, Size: manifest.Size, SHA256: manifest.SHA256, Unreadable: err,
		}
	}
	return described, nil
}

// lookUp adds to the known providers those of some addresses.
func (c *Client) lookUp(ctx context.Context, known map[string]types.Provider, addresses ...string) (err error) {
	for _, address := range addresses {
		if _, ok := known[address]; ok {
			continue
		}
		if known[address], err = c.chain.Provider(ctx, address); err != nil {
			return err
		}
	}
	return nil
}

// openManifest finds the secret that a deal's file was stored with.
func openManifest(secrets []layout.Secret, deal types.Deal) (layout.Secret, layout.Manifest, error) {
	if layout.IsLinear(deal.File.Manifest) {
		return layout.Secret{}, layout.Manifest{}, fmt.Errorf("deal %d holds a part of a vault, not a file: use `cumulusd vault ls`, `get` and `status`", deal.ID)
	}
	for _, secret := range secrets {
		if manifest, err := secret.OpenManifest(fileID(deal.File), deal.File.Manifest); !errors.Is(err, layout.ErrWrongSecret) {
			return secret, manifest, err
		}
	}
	return layout.Secret{}, layout.Manifest{}, fmt.Errorf("%w of deal %d: restore it with `cumulusd owner recover`", ErrNoSecret, deal.ID)
}

func fileID(file types.File) (id por.FileID) {
	copy(id[:], file.ID)
	return id
}
