package server

import (
	"context"
	"encoding/hex"
	"errors"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
)

// keepUntil is when a file may be deleted, if it has no receipts left by then.
func (s *Server) keepUntil(f catalog.File) time.Time {
	if f.Ended.IsZero() {
		return f.Touched.Add(time.Duration(s.config.Store.UploadTTL))
	}
	return f.Ended.Add(time.Duration(s.config.Store.Grace))
}

func (s *Server) expired(f catalog.File) bool {
	return len(f.Receipts) == 0 && s.now().After(s.keepUntil(f))
}

// collect deletes the files whose time is up.
func (s *Server) collect(ctx context.Context) error {
	var failures error
	for _, f := range s.catalog.All() {
		if !s.expired(f) {
			continue
		}
		unlock, _ := s.tryLock(f.FileID())
		if unlock == nil {
			continue
		}
		if f, held := s.catalog.Get(f.FileID()); held && s.expired(f) {
			failures = errors.Join(failures, s.remove(ctx, f))
		}
		unlock()
	}
	return failures
}

// remove deletes the record last, so that a crash leaves no pack without one.
func (s *Server) remove(ctx context.Context, f catalog.File) error {
	if err := s.store.Delete(ctx, f.FileID()); err != nil {
		return err
	}
	if err := s.catalog.Remove(f.FileID()); err != nil {
		return err
	}
	s.metrics.deleted.Inc()
	s.log.Info("file deleted", "file", hex.EncodeToString(f.ID), "owner", f.Owner, "had_deal", f.Dealt)
	return nil
}
