package server

import (
	"fmt"
	"path/filepath"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/server/settings"
	"github.com/cumulusnet/cumulus/por"
)

// Kept implements channel.Handler.
func (s *Server) Kept(caller string, id por.FileID) time.Duration {
	f, err := s.Owned(caller, id)
	if err != nil || !f.Signed() {
		return 0
	}
	left := s.keeper.KeepUntil(f).Sub(s.now())
	if f.Running() {
		left = time.Duration(s.config.Store.Grace)
	}
	if f.Owed() {
		return max(left, time.Second) // A receipt keeps it, for nobody knows how long.
	}
	return max(left, 0)
}

// Inventory sums up what a server holds.
type Inventory struct {
	Files, Bytes uint64
	// Receipts counts those that may yet become a deal or a member of a set.
	Receipts uint64
	// InGrace counts the files whose deals are over and that owners can still
	// fetch, the last of them until GraceEnd.
	InGrace  uint64
	GraceEnd time.Time
}

// TakeInventory counts a home's files as of a time and a height. It reads only
// the catalog, so it works beside the daemon and without the store.
func TakeInventory(home string, config settings.StoreConfig, now time.Time, height int64) (sum Inventory, _ error) {
	files, err := catalog.Open(filepath.Join(home, "catalog"))
	if err != nil {
		return sum, fmt.Errorf("opening the catalog: %w", err)
	}
	for _, f := range files.All() {
		sum.Files++
		sum.Bytes += f.Checked * uint64(f.Layout().RecordSize)
		for _, r := range f.Receipts {
			if r.Deal == 0 && height < r.Expiry {
				sum.Receipts++
			}
		}
		for _, m := range f.Memberships {
			if !m.Joined && height < m.Expiry {
				sum.Receipts++
			}
		}
		if until := f.Ended.Add(time.Duration(config.Grace)); f.Dealt && !f.Owed() && until.After(now) {
			if sum.InGrace++; until.After(sum.GraceEnd) {
				sum.GraceEnd = until
			}
		}
	}
	return sum, nil
}
