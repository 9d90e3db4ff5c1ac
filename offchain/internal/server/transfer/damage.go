package transfer

import (
	"context"
	"fmt"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Leaves implements channel.Handler.
func (s *Mover) Leaves(ctx context.Context, caller string, id por.FileID) ([]merkle.Hash, error) {
	f, err := s.Owned(caller, id)
	switch {
	case err != nil:
		return nil, err
	case !f.Signed():
		return nil, fmt.Errorf("%w: file %x has no receipt", channel.ErrNotFound, id[:])
	case f.Chunks > types.MaxMemberChunks:
		return nil, holdings.Refusef("the file has %d chunks, and it lists the hashes of at most %d", f.Chunks, types.MaxMemberChunks)
	}
	leaves, err := s.VerifiedLeaves(ctx, f)
	return leaves, s.Public(err)
}

// Damage implements channel.Handler.
func (s *Mover) Damage(caller string, after []byte, limit int) ([]channel.DamagedFile, error) {
	if !s.Whole() {
		return nil, holdings.ErrNotWhole
	}
	return s.Catalog.DamageOf(caller, after, limit), nil
}
