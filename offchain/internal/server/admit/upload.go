package admit

import (
	"context"

	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Admission is an offer whose terms the server accepts.
type Admission struct {
	offer  types.Offer
	market market
}

// CheckUpload reports whether an upload may begin or go on under an offer's terms.
func (s *Desk) CheckUpload(ctx context.Context, caller string, offer types.Offer) (Admission, error) {
	if err := s.checkFit(ctx); err != nil {
		return Admission{}, err
	}
	m, err := s.market(ctx)
	if err != nil {
		return Admission{}, err
	}
	return Admission{offer, m}, s.checkTerms(caller, offer, m, m.height)
}

// CheckRoom reports whether the server has the space and the means for a new file.
func (s *Desk) CheckRoom(ctx context.Context, a Admission) error {
	if err := s.checkSpace(a.offer); err != nil {
		return err
	}
	return s.checkMeans(ctx, a.offer, a.market)
}

// Reserve adds a new file to the catalog, if there still is space for it.
func (s *Desk) Reserve(f catalog.File, offer types.Offer, provingKey []byte) (catalog.File, error) {
	s.promising.Lock()
	defer s.promising.Unlock()
	if err := s.checkSpace(offer); err != nil {
		return f, err
	}
	return s.Catalog.Add(f, offer.PublicKey, provingKey)
}
