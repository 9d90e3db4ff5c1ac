//go:build unix

package keeper_test

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	dbm "github.com/cosmos/cosmos-db"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/app"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// The benchmarks execute and commit whole blocks on a database on disk, and
// report the processor time of all threads. Each iteration needs a block of fresh
// transactions, so run them with -benchtime 3x.

// workload is one kind of transaction on one shape of deal.
type workload struct {
	tx, scheme                      string
	sectors, rounds, samples, carry uint32
}

func (w workload) offer(o *types.Offer) {
	schemes()[w.scheme](o)
	o.File.Chunks, o.File.Sectors, o.File.Manifest = 8192, w.sectors, make([]byte, 400)
	o.Terms.Periods, o.Terms.Rounds, o.Terms.Interval, o.Terms.Window = 1000, w.rounds, 1, 1000
	o.Terms.Samples, o.Terms.Carry = w.samples, w.carry
	if w.tx == "close-draws" { // Every round draws every chunk, and the last carries them all.
		o.File.Chunks = uint64(w.samples)
	}
}

func withFeatures(g *genesis) {
	for _, provider := range g.audit.Providers {
		if provider.Server != nil {
			provider.Server.Features = allFeatures
		} else {
			provider.Auditor.Features = allFeatures
		}
	}
}

func (w workload) challenge(d deal) sdk.Msg { return d.challenge(owner, w.rounds) }
func (w workload) respond(d deal) sdk.Msg   { return d.respond(w.rounds) }

// messages returns one for each of the first deals, after whatever blocks they need.
func (w workload) messages(c *chain, count int) []sdk.Msg {
	deal{c, 1}.due(w.rounds)
	switch w.tx {
	case "create":
		return forDeals(c, count, func(deal) sdk.Msg { return c.createDeal(c.offer(w.offer)) })
	case "challenge":
		return forDeals(c, count, w.challenge)
	case "respond":
		c.together(forDeals(c, count, w.challenge)...)
		return forDeals(c, count, w.respond)
	default:
		return forDeals(c, count, func(d deal) sdk.Msg { return d.close() })
	}
}

// run reports the cost of count transactions, or with a count of 0 of as many as a block holds.
func (w workload) run(b *testing.B, count int) {
	offer := newOffer(1, w.offer)
	gas := types.GasOf(offer.Terms, offer.File)
	// One transaction beforehand also takes what the process builds on first use out of the figures.
	probe := bulkChain(b, newGenesis(withDeals(1, nil, w.offer), withFeatures))
	one, full := probe.must(w.messages(probe, 1)...).gas(), count == 0
	if full {
		count = int(app.MaxBlockGas / (one * 101 / 100))
	}
	c := bulkChain(b, newGenesis(withDeals(count, nil, w.offer), withFeatures))

	var (
		spent       time.Duration
		used, bytes uint64
		unit        yardstick
	)
	for b.Loop() {
		b.StopTimer()
		txs := each(w.messages(c, count), func(msg sdk.Msg) []byte { return c.sign(plain, msg) })
		runtime.GC()
		unit.sample(100)
		b.StartTimer()
		start := processorTime()
		results := c.block(txs...)
		spent += processorTime() - start
		b.StopTimer()
		unit.sample(100)
		for i, r := range results {
			used, bytes = used+r.ok().gas(), bytes+uint64(len(txs[i]))
		}
		if w.tx == "challenge" {
			used -= uint64(count) * gas.Answer() // That pays for the server's work, not for any here.
			c.together(forDeals(c, count, w.respond)...)
		}
		b.StartTimer()
	}

	units := float64(b.N)
	if full {
		b.ReportMetric(float64(count), "txs")
	} else {
		units *= float64(count)
		b.ReportMetric(float64(bytes)/units, "tx-bytes")
	}
	b.ReportMetric(float64(used)/units, "gas")
	b.ReportMetric(spent.Seconds()*1e3/units, "cpu-ms")
	b.ReportMetric(float64(spent.Nanoseconds())/float64(used), "ns/gas")
	b.ReportMetric(float64(used)/unit.in(spent), "gas/H")
}

func (w workload) name() string {
	offer := types.Offer{}
	schemes()[w.scheme](&offer)
	mode := map[types.Mode]string{types.ModePlain: "plain", types.ModePrivate: "private"}[offer.Terms.Mode]
	return fmt.Sprintf("tx=%s/suite=%s/mode=%s/sectors=%d/rounds=%d/samples=%d",
		w.tx, sure(offer.Terms.Suite.Scheme()).Name(), mode, w.sectors, w.rounds, w.samples)
}

// BenchmarkGas sets gas against time. The aim is 10 ns/gas, within a factor of 2.
// A challenge's gas is given without what it pays ahead for the answer.
func BenchmarkGas(b *testing.B) {
	var workloads []workload
	// The verifier's work on BLS12-381 is the same for any number of sectors.
	for _, suite := range []struct {
		name    string
		sectors []uint32
	}{{"bls12-381", []uint32{4}}, {"succinct", []uint32{4}}, {"type-a", []uint32{4, 1000}}} {
		for _, sectors := range suite.sectors {
			private, plain := suite.name+"/private", suite.name+"/plain"
			workloads = append(workloads,
				workload{"create", private, sectors, 24, 460, 256},
				workload{"close", plain, sectors, 1, 1, 0},
				workload{"close", private, sectors, 1, 1, 0},
				workload{"close", private, sectors, 2, 64, 0},
				workload{"close", plain, sectors, 24, 460, 256},
				workload{"close", private, sectors, 24, 460, 256},
				workload{"respond", private, sectors, 1, 1, 0})
		}
		workloads = append(workloads,
			workload{"close", suite.name + "/private", 4, 2, 2000, 0},
			workload{"challenge", suite.name + "/private", 4, 1, 1, 0},
			workload{"challenge", suite.name + "/private", 4, 24, 460, 256})
	}
	workloads = append(workloads,
		workload{"close", "bls12-381/private", 4, 256, 1, 0},
		workload{"close-draws", "bls12-381/private", 4, 256, 256, 256 * 255},
		workload{"close-draws", "succinct/private", 4, 256, 1536, 1536 * 255})
	for _, w := range workloads {
		b.Run(w.name(), func(b *testing.B) { w.run(b, w.batch()) })
	}
}

// batch is enough transactions that the block's own cost does not count.
func (w workload) batch() int {
	if w.samples > 100 && !strings.HasPrefix(w.scheme, "succinct") || w.sectors > 100 || w.rounds > 100 {
		return 2
	}
	return 20
}

// BenchmarkFullBlock fills a block with each of the kinds that are dearest for their gas.
func BenchmarkFullBlock(b *testing.B) {
	for _, w := range []workload{
		{"close", "bls12-381/private", 4, 1, 1, 0},
		{"close", "bls12-381/private", 4, 24, 460, 256},
		{"close", "bls12-381/private", 4, 2, 4096, 1024},
		{"close", "succinct/private", 4, 24, 460, 256},
		{"close", "succinct/private", 4, 2, 4096, 1024},
		{"close", "type-a/private", 4, 2, 2000, 0},
		{"create", "bls12-381/private", 4, 24, 460, 256},
		{"create", "type-a/private", 1000, 24, 460, 256},
	} {
		b.Run(w.name(), func(b *testing.B) { w.run(b, 0) })
	}
}

// BenchmarkCloseRounds is the default close, for periods of more and more rounds.
func BenchmarkCloseRounds(b *testing.B) {
	for _, rounds := range []uint32{2, 8, 24, 64, 256} {
		b.Run(fmt.Sprint("rounds=", rounds), func(b *testing.B) { workload{"close", "bls12-381/private", 4, rounds, 460, 256}.run(b, 2) })
	}
}

// BenchmarkHooks times blocks in which no deadline falls: the module's two hooks
// alone, and the whole block with its commit.
func BenchmarkHooks(b *testing.B) {
	for _, deals := range []struct{ running, ended int }{{100, 0}, {100_000, 0}, {100, 20_000}} {
		b.Run(fmt.Sprintf("running=%d/ended=%d", deals.running, deals.ended), func(b *testing.B) {
			c := bulkChain(b, newGenesis(withDeals(deals.running+deals.ended, func(i int, d *types.Deal) {
				if i < deals.ended {
					expired(d)
				}
			}, func(o *types.Offer) { o.Terms.Interval = 1_000_000 })))
			timeHooks(b, c)
		})
	}
}

func timeHooks(b *testing.B, c *chain) {
	b.Helper()
	// Else the database would still be digesting the load in the background.
	check(c.db.(*dbm.GoLevelDB).ForceCompact(nil, nil))
	c.restart()
	c.through(c.height + 20)
	runtime.GC()

	const blocks = 100
	var hooks, whole time.Duration
	var relative []float64
	for b.Loop() {
		for range blocks {
			ctx, start := c.ctx().WithBlockHeight(c.height+1), processorTime()
			check(c.app.AuditKeeper.BeginBlock(ctx))
			check(c.app.AuditKeeper.EndBlock(ctx))
			between := processorTime()
			c.block()
			hooks, whole = hooks+between-start, whole+processorTime()-between
			var unit yardstick
			unit.sample(4)
			relative = append(relative, unit.in(between-start))
		}
	}
	b.ReportMetric(hooks.Seconds()*1e6/float64(blocks*b.N), "hooks-cpu-µs")
	// The median leaves out the garbage collections that happen to fall in a hook.
	slices.Sort(relative)
	b.ReportMetric(relative[len(relative)/2], "hooks-H")
	b.ReportMetric(whole.Seconds()*1e6/float64(blocks*b.N), "block-cpu-µs")
}

// A yardstick times H, one hash to the curve, beside the work that is measured.
// A shared machine's speed drifts, so benchmarks compare only in that unit.
type yardstick struct {
	took   time.Duration
	hashes int
}

func (y *yardstick) sample(hashes int) {
	start := processorTime()
	for i := range hashes {
		sure(bls.HashToG1(digest(y.hashes+i), []byte("unit")))
	}
	y.took, y.hashes = y.took+processorTime()-start, y.hashes+hashes
}

func (y *yardstick) in(d time.Duration) float64 {
	return float64(d) / float64(y.took) * float64(y.hashes)
}

func processorTime() time.Duration {
	var usage syscall.Rusage
	check(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
