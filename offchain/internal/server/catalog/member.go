package catalog

import (
	"errors"
	"slices"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Membership is a file's place in one set, or the server's promise of one. A set
// holds a file at most once, so one Membership stands for all the receipts that
// the server has signed for this file and this set.
type Membership struct {
	Deal uint64 `json:"deal"`
	// Period is the set's period when the last receipt was signed.
	Period uint32 `json:"period"`
	// Expiry is the last height at which any of the receipts is good.
	Expiry int64 `json:"expiry"`
	// Bond is the most that any of them commits of the server's deposit, and Escrow of the owner's balance.
	Bond   math.Int `json:"bond"`
	Escrow math.Int `json:"escrow"`
	// Joined is whether the set listed the file when the server last looked.
	Joined bool `json:"joined"`
}

// IsMember reports whether the file was uploaded to join sets. It can then have no deal of its own.
func (f File) IsMember() bool { return len(f.KeysFrom) > 0 }

// Membership returns the position of the file's membership in a set, or -1.
func (f File) Membership(deal uint64) int {
	return slices.IndexFunc(f.Memberships, func(m Membership) bool { return m.Deal == deal })
}

func (f File) validateMember() error {
	switch {
	case len(f.KeysFrom) != len(por.FileID{}), f.Chunks > types.MaxMemberChunks, len(f.Receipts) > 0:
		return errors.New("it is not the record of a member")
	case slices.ContainsFunc(f.Memberships, func(m Membership) bool { return m.Deal == 0 || m.Bond.IsNil() || m.Escrow.IsNil() }):
		return errors.New("a membership is incomplete")
	}
	return nil
}
