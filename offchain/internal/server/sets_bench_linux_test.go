package server

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"cosmossdk.io/math"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/offchain/internal/server/catalog"
	"github.com/cumulusnet/cumulus/offchain/internal/server/settings"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// depot is a server on the settings for one spinning disk, with sets on default terms. The
// files have records, but only the chunks that a benchmark writes.
type depot struct {
	crowd
	// own is the record of the first set's own file, which the server took as an upload.
	own catalog.File
}

func newDepot(b *testing.B) *depot {
	d := &depot{crowd: crowd{TB: b, home: b.TempDir()}}
	key, err := daemon.InitChannelKey(d.home, Role)
	require.NoError(b, err)
	d.node = &node{height: 100, balance: 1e18, provider: types.Provider{Deposit: math.NewInt(1e18), Locked: math.ZeroInt(), Server: &types.ServerInfo{ChannelKey: key.Public()}}}
	d.node.registerSets()
	d.file = setOffer(b, "own", "key", 4096)
	terms := &d.file.offer.Terms
	terms.Periods, terms.Rounds, terms.Interval, terms.Window = 365, 24, 3600, 43_200 // The chain's blocks take a second.
	*terms = terms.Priced(d.file.offer.File, DefaultConfig().Price.Price(), types.NewPrice(10_000, 100, 0))
	d.start()
	return d
}

func (d *depot) start() {
	config, cores := DefaultConfig(), runtime.GOMAXPROCS(0)
	config.Policy.ReadLatency, config.Policy.ReadRate = settings.Duration(cores)*settings.Duration(160*time.Millisecond), settings.Size(100e6/cores)
	config.Limits.OwnerSpace, config.Limits.Files = config.Limits.TotalSpace, 2*config.Limits.Files // All sets have one owner.
	d.openWith(config)
	d.limitMemory()
	require.NoError(d, d.keeper.Ready(d.Context()))
}

// openFullSet opens a set and fills it behind the server's back.
func (d *depot) openFullSet(name string) types.Deal {
	own := d.file.sibling(d, name, 1)
	if d.own.ID == nil {
		d.put(own)
		d.own, _ = d.Catalog.Get(own.id)
	}
	deal, record := d.node.open(own.offer), d.own
	record.ID, record.Digest, record.Dealt, record.Paid = own.id[:], own.offer.File.Digest, true, true
	record.Receipts = []catalog.Receipt{{Proposal: catalog.ProposalOf(own.offer), Hash: deal.ReceiptHash, Deal: deal.ID, Opened: true}}
	d.plant(record)

	record.Proposal, record.Receipts, record.OpensSet, record.KeysFrom = catalog.Proposal{}, nil, false, own.id[:]
	record.Chunks, record.Checked = types.MaxMemberChunks, types.MaxMemberChunks
	record.Memberships = []catalog.Membership{{Deal: deal.ID, Period: 1, Expiry: 100, Bond: math.NewInt(3e7), Escrow: math.NewInt(1e9), Joined: true}}
	for i := 1; i < types.MaxMembers; i++ {
		id := sha256.Sum256(fmt.Append(nil, name, "/", i))
		record.ID = id[:]
		d.plant(record)
		d.node.members[deal.ID] = append(d.node.members[deal.ID], types.Member{File: record.Describe(), FirstPeriod: 1})
	}
	return deal
}

func (d *depot) folder(id por.FileID) string {
	return filepath.Join(d.home, "store", "v1", hex.EncodeToString(id[:]))
}

// plant writes a record for the next start to find.
func (d *depot) plant(record catalog.File) {
	encoded, err := json.Marshal(record)
	require.NoError(d, err)
	name := filepath.Join(d.home, "catalog", hex.EncodeToString(record.ID))
	require.NoError(d, errors.Join(os.WriteFile(name+".json", encoded, 0o600), os.WriteFile(name+".leaves", nil, 0o600), os.MkdirAll(d.folder(record.FileID()), 0o700)))
}

// writeSamples tags the sampled chunks and writes them into sparse packs.
func (d *depot) writeSamples(parts ...por.Part) {
	for _, part := range parts {
		record, _ := d.Catalog.Get(part.File)
		layout := record.Layout()
		for _, sample := range part.Samples {
			chunk := clone(d.file.chunks[0])
			chunk.Index = sample.Index
			require.NoError(d, d.file.key.Tag(part.File, []por.Chunk{chunk}))
			pack, err := os.OpenFile(filepath.Join(d.folder(part.File), fmt.Sprintf("%08d.pack", chunk.Index/layout.PackRecords)), os.O_CREATE|os.O_WRONLY, 0o600)
			require.NoError(d, err)
			_, err = pack.WriteAt(slices.Concat(chunk.Data, chunk.Tag), int64(layout.Bytes(chunk.Index%layout.PackRecords)))
			require.NoError(d, errors.Join(err, pack.Close()))
		}
	}
}

// peak returns the highest reading of a gauge while work runs.
func peak(gauge func() float64, pause time.Duration, work func()) (highest float64) {
	done := make(chan struct{})
	var reader sync.WaitGroup
	reader.Go(func() {
		for {
			highest = max(highest, gauge())
			select {
			case <-done:
				return
			case <-time.After(pause):
			}
		}
	})
	work()
	close(done)
	reader.Wait()
	return max(highest, gauge())
}

// mostOpen returns the most files that are open at once in the catalog and the store
// while work runs. It replays the kernel's events, so it misses none.
func (d *depot) mostOpen(work func()) (most int) {
	events, err := syscall.InotifyInit1(syscall.IN_NONBLOCK)
	require.NoError(d, err)
	defer func() { require.NoError(d, syscall.Close(events)) }()
	folders, err := filepath.Glob(filepath.Join(d.home, "store", "v1", "*"))
	require.NoError(d, err)
	for _, folder := range append(folders, filepath.Join(d.home, "catalog")) {
		_, err := syscall.InotifyAddWatch(events, folder, syscall.IN_OPEN|syscall.IN_CLOSE)
		require.NoError(d, err)
	}
	work()
	queue := make([]byte, 1<<20)
	size, err := syscall.Read(events, queue)
	require.NoError(d, err)
	for open, rest := 0, queue[:size]; len(rest) > 0; {
		var event struct{ Watch, Mask, Cookie, NameLength uint32 }
		header, err := binary.Decode(rest, binary.NativeEndian, &event)
		require.NoError(d, err)
		if rest = rest[header+int(event.NameLength):]; event.Mask&syscall.IN_OPEN != 0 {
			open++
		} else {
			open--
		}
		most = max(most, open)
	}
	return most
}

func (d *depot) residentBytes() float64 {
	text, err := os.ReadFile("/proc/self/statm")
	require.NoError(d, err)
	var size, resident int
	_, err = fmt.Sscan(string(text), &size, &resident)
	require.NoError(d, err)
	return float64(resident * os.Getpagesize())
}

// processorTime returns the seconds that all threads spend while work runs.
func (d *depot) processorTime(work func()) float64 {
	var before, after syscall.Rusage
	require.NoError(d, syscall.Getrusage(syscall.RUSAGE_SELF, &before))
	work()
	require.NoError(d, syscall.Getrusage(syscall.RUSAGE_SELF, &after))
	return time.Duration(after.Utime.Nano() + after.Stime.Nano() - before.Utime.Nano() - before.Stime.Nano()).Seconds()
}

// BenchmarkFullSetProof answers a query of a full set and one of a single file in
// turn, from a folder that is in the page cache.
func BenchmarkFullSetProof(b *testing.B) {
	d := newDepot(b)
	full := d.openFullSet("full")
	plain := d.file.sibling(b, "single", 1)
	plain.offer.Terms.Set = nil
	d.put(plain)
	record, _ := d.Catalog.Get(plain.id)
	record.Chunks, record.Checked = types.MaxMemberChunks, types.MaxMemberChunks
	d.plant(record)
	plain.offer.File.Chunks = record.Chunks
	single := d.node.open(plain.offer)
	d.node.height = single.LastRoundHeight()
	d.start()

	sampled, err := d.node.Sampled(b.Context(), full.ID, 1)
	require.NoError(b, err)
	fullRound, _ := roundOf(full, 1)
	fullQuery, err := full.DeriveSetQuery(sampled, fullRound, nil)
	require.NoError(b, err)
	singleRound, _ := roundOf(single, 1)
	singleQuery, err := single.DeriveQuery(singleRound, nil)
	require.NoError(b, err)
	d.writeSamples(append(fullQuery.Parts, por.Part{File: plain.id, Samples: singleQuery.Samples})...)
	_, err = (&Holdings{d.Holdings}).Answer(b.Context(), chainID, full, sampled, fullRound, nil)
	require.NoError(b, err, "the proof verifies")

	prove := func(round types.Round) func() {
		return func() {
			_, err := d.Prove(b.Context(), owner.address(), types.SignedQuery{Round: round})
			require.NoError(b, err)
		}
	}
	open := d.mostOpen(prove(fullRound))
	var fullTime, singleTime float64
	for b.Loop() {
		fullTime += d.processorTime(prove(fullRound))
		singleTime += d.processorTime(prove(singleRound))
	}
	b.ReportMetric(fullTime/float64(b.N), "set-cpu-s")
	b.ReportMetric(singleTime/float64(b.N), "file-cpu-s")
	b.ReportMetric(float64(open), "open-files")
}

// BenchmarkManyFullSets starts a server that has 100 full sets, and has it compare
// them with the chain. The memory is that of the whole process, with the chain's members.
func BenchmarkManyFullSets(b *testing.B) {
	const sets = 100
	d := newDepot(b)
	for i := range sets {
		d.openFullSet(fmt.Sprint("set ", i))
	}
	var processor, resident float64
	for b.Loop() {
		b.StopTimer()
		d.Server = nil
		debug.FreeOSMemory()
		b.StartTimer()
		resident = max(resident, peak(d.residentBytes, 20*time.Millisecond, func() {
			processor += d.processorTime(func() {
				d.start()
				d.block()
			})
		}))
	}
	usage := d.Catalog.Usage()
	require.EqualValues(b, sets*types.MaxMembers, usage.Owed)
	require.NoError(b, d.Check(b.Context(), owner.address(), d.file.offer), "it takes one more")
	b.ReportMetric(processor/float64(b.N), "cpu-s")
	b.ReportMetric(resident, "resident-bytes")
	b.ReportMetric(float64(usage.Reserved), "stored-bytes")
}
