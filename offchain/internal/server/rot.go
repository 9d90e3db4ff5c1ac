package server

import (
	"context"
	"encoding/hex"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/wait"
)

// scrubPause is the longest between two searches for files that are due a scrub.
const scrubPause = time.Minute

// scrubInTurn reads each file once its last scrub is old enough, until ctx ends.
// The times are in the catalog, so restarts do not put a scrub off.
func (s *Server) scrubInTurn(ctx context.Context) {
	every := time.Duration(s.config.Store.Scrub)
	for every > 0 && wait.For(ctx, min(every, scrubPause)) {
		for _, f := range s.catalog.All() {
			if f.Signed() && s.now().Sub(f.Scrubbed) >= every && ctx.Err() == nil {
				s.scrubAndRecord(ctx, f)
			}
		}
	}
}

// scrubAndRecord reads without the file's lock, so that it delays no call.
func (s *Server) scrubAndRecord(ctx context.Context, f catalog.File) {
	report := s.scrub(ctx, f)
	unlock, _ := s.tryLock(f.FileID())
	if unlock == nil {
		return
	}
	defer unlock()
	// A repair in between has recorded a newer result.
	if current, held := s.catalog.Get(f.FileID()); held && current.Scrubbed.Equal(f.Scrubbed) && ctx.Err() == nil {
		s.record(current, report)
	}
}

// record keeps the result of a scrub. The caller holds the file's lock.
func (s *Server) record(f catalog.File, report Report) {
	log := s.log.With("file", hex.EncodeToString(f.ID), "owner", f.Owner, "deals", report.Deals)
	err := report.Err
	if err == nil {
		f.Scrubbed, f.Damaged = s.now(), report.Damaged
		err = s.catalog.Save(f)
	}
	if err != nil {
		log.Error("cannot scrub a file", "error", err)
	} else if report.Damaged > 0 {
		log.Error("file is damaged; its owner can repair it", "damaged", report.Damaged, "chunks", report.Chunks)
	}
}
