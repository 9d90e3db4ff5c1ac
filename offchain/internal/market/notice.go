package market

import (
	"errors"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// UsualNotice is the notice, in periods, of an owner who names none.
const UsualNotice = 1

// required is the part of some terms that a provider must support to be chosen.
func (m Market) required(terms types.Terms) types.Terms {
	if m.AnyNotice {
		terms.Notice = 0
	}
	return terms
}

// agreed is the terms that a server and an auditor get.
func (m Market) agreed(terms types.Terms, server, auditor types.Provider) types.Terms {
	if server.Supports(types.PartyServer, types.FeatureNotice) && auditor.Supports(types.PartyAuditor, types.FeatureNotice) {
		return terms
	}
	return m.required(terms)
}

// Negotiate puts an offer to a server through ask. For as long as only the notice
// is too short for the server, it doubles that. It returns the last offer made.
func Negotiate(offer types.Offer, ask func(types.Offer) error) (types.Offer, error) {
	for {
		err, terms := ask(offer), &offer.Terms
		if !errors.Is(err, channel.ErrNotice) || terms.GuaranteedPeriods() == terms.Periods {
			return offer, err
		}
		terms.Notice += min(terms.Notice, terms.Periods-terms.Notice)
	}
}
