package main

import (
	"time"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	kb  = 1000
	mb  = 1000 * kb
	gib = 1 << 30

	// blockTime is the default localnet's.
	blockTime = 500 * time.Millisecond
	// networkBlockTime is that of a real network.
	networkBlockTime = 2 * time.Second
	// window lets a deal wait while the others are measured. It changes no cost.
	window = 2000
	// A server refuses a window whose storage is worth far more than the fee. These
	// are about the longest that it takes for a large file and for a huge one.
	largeWindow, hugeWindow = 700, 100
)

// plan is how much to measure.
type plan struct {
	// runs is how often each thing is measured, for the median.
	runs int
	// validators is the size of the network, wherever it is more than one.
	validators int
	// benchtime is for the benchmarks of proofs, and keeperBenchtime for the keeper's.
	benchtime, keeperBenchtime string

	// fileSizes are for every suite, and large for the default one.
	fileSizes   []int64
	large, huge int64
	// sampled is a size at which a file has more chunks than a close samples.
	sampled int64
	// tree is a folder of GOROOT, manyFiles the files of a large vault, and objects the small writes over S3.
	tree               string
	manyFiles, objects int
	// oldData is what a vault holds before so many smallWrites and renewals.
	oldData               int64
	smallWrites, renewals int

	queryCounts, roundCounts []uint32
	bursts                   []burst
	loads                    []crowd
}

var fullPlan = plan{
	runs: 3, validators: 4, benchtime: "3s", keeperBenchtime: "5x",
	fileSizes: []int64{kb, 10 * kb, 100 * kb, mb, 10 * mb, 100 * mb},
	large:     gib, huge: 10 * gib, sampled: 100 * mb,
	tree: "src", manyFiles: 1_000_000, objects: 10_000,
	oldData: 100 * mb, smallWrites: 1000, renewals: 100,
	queryCounts: []uint32{1, 3, 5, 7, 10},
	roundCounts: []uint32{2, 4, 8, 16, 32, 64, 128, 256},
	bursts: []burst{
		{variant: variants[0], size: 100 * mb, files: 12, dealsEach: 15},
		{variant: succinctPrivate, size: 100 * mb, files: 24, dealsEach: 15},
		{variant: variants[0], size: kb, files: 480, dealsEach: 1},
	},
	loads: []crowd{{deals: 1000, window: 200}, {deals: 3000, window: 400}},
}

// quickPlan tries every step of the full one, and measures nothing worth keeping.
var quickPlan = plan{
	runs: 1, validators: 1, benchtime: "1x", keeperBenchtime: "1x",
	fileSizes: []int64{kb, mb},
	large:     5 * mb, huge: 20 * mb, sampled: 100 * kb,
	tree: "src/sort", manyFiles: 2000, objects: 100,
	oldData: 5 * mb, smallWrites: 20, renewals: 2,
	queryCounts: []uint32{1, 10},
	roundCounts: []uint32{2, 8, 32},
	bursts:      []burst{{variant: succinctPrivate, size: kb, files: 4, dealsEach: 4}},
	loads:       []crowd{{deals: 10, window: 200}},
}

// A variant is a suite and a mode.
type variant struct {
	name  string
	suite types.Suite
	mode  types.Mode
}

var succinctPrivate = variant{"succinct private", types.SuiteBLS12381Succinct, types.ModePrivate}

// variants has the default first.
var variants = []variant{
	{"bls12-381 private", types.SuiteBLS12381, types.ModePrivate},
	{"bls12-381 plain", types.SuiteBLS12381, types.ModePlain},
	{"type-a private", types.SuiteTypeA, types.ModePrivate},
	{"type-a plain", types.SuiteTypeA, types.ModePlain},
	succinctPrivate,
}
