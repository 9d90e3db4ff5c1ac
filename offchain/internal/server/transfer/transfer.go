// Package transfer moves chunks: it takes uploads and repairs, and hands files back.
package transfer

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/cumulusnet/cumulus/offchain/internal/server/admit"
	"github.com/cumulusnet/cumulus/offchain/internal/server/holdings"
	"github.com/cumulusnet/cumulus/offchain/internal/server/housekeeping"
)

// Options are what a Mover is made of.
type Options struct {
	// Desk says which uploads may begin and grow.
	Desk    *admit.Desk
	Keeper  *housekeeping.Keeper
	ChainID string
	Now     func() time.Time
	// Metrics may be nil.
	Metrics prometheus.Registerer
}

// Mover is the part of channel.Handler that moves chunks. It is safe for concurrent use.
type Mover struct {
	*holdings.Holdings
	Options
	bytes *prometheus.CounterVec
}

// New returns a mover of the files.
func New(files *holdings.Holdings, options Options) *Mover {
	moved := prometheus.CounterOpts{Name: "transfer_bytes_total", Help: "Bytes of chunks and tags moved."}
	return &Mover{files, options, promauto.With(options.Metrics).NewCounterVec(moved, []string{"direction"})}
}
