package vaultcmd

import (
	"context"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/upkeep"
)

// costsPause is the least time between two readings of the costs by a daemon.
const costsPause = 10 * time.Minute

// readCosts keeps the home's record of the costs up to date, so that the page's plots also cover the time when nobody looked.
func (k *keepDaemon) readCosts(ctx context.Context, report upkeep.Report) {
	if time.Since(k.costsRead) < costsPause {
		return
	}
	k.costsRead = time.Now()
	if _, err := k.vault.Money(ctx, report); err != nil && ctx.Err() == nil {
		k.Log.Debug("cannot read the costs", "error", err)
	}
}
