package main

import (
	"cmp"

	"github.com/cumulusnet/cumulus/offchain/bench/internal/report"
)

// A headline names a row of the table that opens docs/performance.md. Its sizes are those of fullPlan.
type headline string

const (
	headlinePut        headline = "Store 1 GiB"
	headlineGet        headline = "Fetch 1 GiB"
	headlineDegraded   headline = "Fetch it with two of six servers down"
	headlineStored     headline = "Space that 1 GiB takes"
	headlineSmallWrite headline = "Store one small file"
	headlineTree       headline = "Store Go's source tree"
	headlineTreeStored headline = "Space that the tree takes"
	headlineInsertion  headline = "Space added by one byte inserted in 1 GiB"
	headlineUnchanged  headline = "Back up 100,000 unchanged files again"
	headlineMemory     headline = "Most memory of any process, for 1 GiB"
)

// notMeasured fills a cell that has no figure.
const notMeasured = "–"

// compared is one figure for each program. That of a program which was not measured is empty.
type compared struct{ cumulus, minio, restic string }

// summarize replaces a row of the opening table. One section measures a whole row, so that its figures are from one run.
func summarize(part *report.Part, row headline, figures compared) {
	part.Summarize(string(row), figures.cumulus, cmp.Or(figures.minio, notMeasured), cmp.Or(figures.restic, notMeasured))
}
