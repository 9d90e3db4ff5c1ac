package keeper_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

type provider struct {
	account
	role types.Party
}

var providers = map[string]provider{"server": {server, types.PartyServer}, "auditor": {auditor, types.PartyAuditor}}

func TestDealNeedsTheFeaturesOfBothProviders(t *testing.T) {
	cases(t, providers, func(t *testing.T, p provider) {
		c := newChain(t)
		for feature, needing := range map[types.Feature]func(*types.Offer){
			types.FeatureNotice:   withNotice(3, 1),
			types.FeatureSuccinct: func(o *types.Offer) { o.Terms.Suite = types.SuiteBLS12381Succinct },
		} {
			c.must(p.registerAs(p.role, types.MissingFeatures([]types.Feature{feature}, allFeatures)...))
			refused := c.send(c.createDeal(c.offer(needing)))
			require.ErrorIs(t, refused.err(), types.ErrUnsupported)
			require.Contains(t, refused.Log, p.address+" does not support "+feature.Name())
			c.propose()

			c.must(p.registerAs(p.role, feature))
			c.propose(needing)
		}
		for _, features := range [][]types.Feature{{0}, {99}, {types.FeatureNotice, types.FeatureNotice}} {
			c.refuse(types.ErrInvalidProvider, p.registerAs(p.role, features...))
		}
	})
}

func TestRetiredProviderTakesNoNewDealAndFinishesItsOwn(t *testing.T) {
	cases(t, providers, func(t *testing.T, p provider) {
		c := newChain(t)
		proposed, signedBefore := c.propose(), c.createDeal(c.offer())
		requireEvents(t, c.must(p.retire(p.role, false)).Events, &types.EventRetired{Address: p.address, Role: p.role, Retired: true})
		c.refuse(types.ErrRetired, signedBefore)
		c.must(p.registerAs(p.role))
		c.refuse(types.ErrRetired, c.createDeal(c.offer()))

		c.must(proposed.open())
		c.refuse(types.ErrInsufficientBond, p.withdraw(deposited))
		proposed.settle()
		proposed.settle()
		c.requireGains(completed)
		c.must(p.withdraw(deposited))

		c = c.resume(chainID)
		c.refuse(types.ErrRetired, c.createDeal(c.offer()))
		requireEvents(t, c.must(p.retire(p.role, true)).Events, &types.EventRetired{Address: p.address, Role: p.role})
		c.propose()
	})
}

func TestRetiringIsOfOneRegisteredRole(t *testing.T) {
	t.Parallel()
	c := newChain(t)
	c.refuse(types.ErrNotRegistered, stranger.retire(types.PartyServer, false))
	c.refuse(types.ErrNotRegistered, server.retire(types.PartyAuditor, false))
	c.refuse(types.ErrInvalidProvider, server.retire(types.PartyOwner, false))
	c.must(server.registerAuditor(), server.retire(types.PartyAuditor, false))
	c.must(auditor.registerServer(), auditor.retire(types.PartyServer, false))
	c.propose()
}
