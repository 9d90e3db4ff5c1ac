package server

import (
	"os"
	"runtime/debug"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/store"
)

const (
	// baseMemory is the collector's target without calls and files.
	baseMemory = 128 << 20
	// fileMemory is about one and a half times what BenchmarkManyFiles finds a file to keep.
	fileMemory = 3 << 10
	// From manyFiles on, records make up most of the heap. They are seldom garbage, so
	// the heap may then grow by only manyFilesGrowth percent between collections.
	manyFiles, manyFilesGrowth = 50_000, 40
)

// collectSooner lets the heap grow by only manyFilesGrowth percent until restore is called, unless the
// operator has set GOGC. It is for reading the catalog, when the number of files is not known yet.
func collectSooner() (restore func()) {
	if os.Getenv("GOGC") != "" {
		return func() {}
	}
	before := debug.SetGCPercent(manyFilesGrowth)
	return func() { debug.SetGCPercent(before) }
}

// limitMemory sets Go's soft limit for the files held now, unless the operator
// has set one. Buffers make up most of the heap, and the collector would let it double.
func (s *Server) limitMemory() {
	if os.Getenv("GOGC") == "" && s.Catalog.Usage().Files >= manyFiles {
		debug.SetGCPercent(manyFilesGrowth)
	}
	if os.Getenv("GOMEMLIMIT") == "" {
		buffers := int64(s.config.Limits.Uploads)*3*store.PackSize + int64(s.config.Limits.Fetches)*channel.BatchSize
		debug.SetMemoryLimit(baseMemory + buffers + s.Catalog.Usage().Files*fileMemory)
	}
}
