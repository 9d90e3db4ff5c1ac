package auditor

import (
	"context"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/wait"
)

// pruneInterval is how often old transcripts are looked for.
const pruneInterval = time.Hour

// prune deletes the transcripts of deals that ended long enough ago.
func (a *auditor) prune(ctx context.Context) {
	for keep := a.config.Transcript.KeepBlocks; keep != 0; {
		if err := a.pruneOnce(ctx, keep); err != nil && ctx.Err() == nil {
			a.Log.Warn("cannot delete old transcripts", "error", err)
		}
		if !wait.For(ctx, pruneInterval) {
			return
		}
	}
}

func (a *auditor) pruneOnce(ctx context.Context, keep uint32) error {
	ids, err := a.transcript.deals()
	if err != nil {
		return err
	}
	for _, id := range ids {
		response, err := a.Chain.Deal(ctx, id)
		if err == nil && response.Deal.Status.Ended() && response.Height-response.Deal.EndedHeight > int64(keep) {
			err = a.transcript.remove(id)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
