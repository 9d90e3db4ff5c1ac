package owner

import (
	"context"
	"errors"
	"fmt"

	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"

	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// maxServersAsked bounds the servers that one quote contacts.
const maxServersAsked = 5

// search finds a server and an auditor for an offer.
type search struct {
	market.Market
	client *Client
	// dryRun prices even what the owner cannot pay for.
	dryRun bool
	// byHand takes a server's consent for granted: it may run no daemon to ask.
	byHand bool
	// keepNotice takes a refusal rather than a longer notice.
	keepNotice bool
}

// choose completes an offer with the best providers that can take it, and their prices.
func (m search) choose(ctx context.Context, offer types.Offer) (types.Offer, types.Provider, error) {
	servers, err := m.Candidates(ctx, types.PartyServer, offer)
	if err != nil {
		return offer, types.Provider{}, err
	}
	auditors, err := m.Candidates(ctx, types.PartyAuditor, offer)
	if err != nil {
		return offer, types.Provider{}, err
	}
	var refusals []error
	asked := 0
	for _, server := range servers {
		priced, err := m.Pair(offer, server, auditors)
		if err == nil {
			asked++
			priced, err = m.agree(ctx, server, priced)
		}
		if err == nil || len(servers) == 1 || ctx.Err() != nil {
			return priced, server, err
		}
		if refusals = append(refusals, err); asked == maxServersAsked {
			break
		}
	}
	return offer, types.Provider{}, fmt.Errorf("no server can take the deal:\n%w", errors.Join(refusals[:min(len(refusals), maxServersAsked)]...))
}

// agree is vet, with a longer notice if the server insists and the owner named none.
func (m search) agree(ctx context.Context, server types.Provider, offer types.Offer) (types.Offer, error) {
	vet := func(offer types.Offer) error { return m.vet(ctx, server, offer) }
	if !m.AnyNotice || m.keepNotice {
		return offer, vet(offer)
	}
	return market.Negotiate(offer, vet)
}

// vet checks that the owner can pay for a priced offer, and that the server accepts it.
func (m search) vet(ctx context.Context, server types.Provider, offer types.Offer) error {
	switch err := m.checkFunds(ctx, offer); {
	case m.dryRun && errors.Is(err, sdkerrors.ErrInsufficientFunds):
		m.client.noticef("The server was not asked, because of %v.", err)
		return nil
	case err != nil || m.byHand:
		return err
	}
	return m.client.check(ctx, server, offer)
}
