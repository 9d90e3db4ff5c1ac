package admit

import (
	"maps"
	"sync"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/offchain/internal/server/answer"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// sectorTime bounds a prover's work for each sector.
	sectorTime = 10 * time.Microsecond
	// sampleTime is the least that a prover spends on a sample.
	sampleTime = 40 * time.Microsecond
	// pathTime is for checking the hashes of the largest member and making a path from them.
	pathTime = 4 * time.Millisecond
	// sendTime is for signing and broadcasting a transaction.
	sendTime = 2 * time.Millisecond
)

// ChallengeLoad is the seconds, in each block of a window, that it takes to
// answer all the challenges and demands that a deal can bring in one window. A set
// counts as full. Answered nearest deadline first, all deals are served in time
// if their loads fit in a block.
func (s *Desk) ChallengeLoad(terms types.Terms, file types.File) float64 {
	gas := types.GasOf(terms, file)
	record := float64(file.StoredBytes(terms.Suite)) / float64(file.Chunks)
	read := max(record/float64(s.Config.Policy.ReadRate), time.Duration(s.Config.Policy.ReadLatency).Seconds()/answer.ProofReaders)
	prove := func(round, aggregated uint32) float64 {
		samples := por.AggregateSize(aggregated, mostChunks(terms, file), terms.Samples, terms.Carry)
		// The server proves and then checks. The two cost the curve about the same,
		// but for the succinct suite, whose check hardly grows with the samples.
		check := time.Duration(gas.Prepare(round)+gas.Verify()) * daemon.GasTime
		work := check + max(check, time.Duration(samples)*sampleTime) + time.Duration(file.Sectors)*sectorTime
		return work.Seconds() + float64(samples)*read
	}
	earlier := earlierChallenges(terms)
	// A hand-over reads the file's hashes and then the chunk, with no other read to hide their latency.
	demands := demandQuota(terms)
	handOver := pathTime.Seconds() + 2*max(read, time.Duration(s.Config.Policy.ReadLatency).Seconds())
	proving := (float64(earlier)*prove(1, 1) + prove(terms.Rounds, terms.Rounds) + float64(demands)*handOver) / float64(s.threads)

	// More cores do not help with sending: one account's transactions are
	// simulated in turn. The chain's own challenge leaves its query to the response.
	queries := earlierQueryGas(terms, gas) + gas.Prepare(terms.Rounds)
	sending := time.Duration(earlier+1)*(sendTime+time.Duration(gas.Verify())*daemon.GasTime) + time.Duration(queries)*daemon.GasTime

	sending += time.Duration(demands) * (sendTime + time.Duration(gas.CheckChunk())*daemon.GasTime)
	return periodsInWindow(terms) * max(proving, sending.Seconds()) / float64(terms.Window)
}

// Challenged hears of a challenge or demand on a deal, which then counts until the deadline.
func (s *Desk) Challenged(deal types.Deal, deadline int64) {
	s.recent.hold(deal.ID, s.ChallengeLoad(deal.Terms, deal.File), deadline)
}

// recentLoad remembers challenged deals until their challenges' deadlines. The
// time that a deal took from others is made good only then, so until then its
// load must count even if it has ended. The zero value is empty.
type recentLoad struct {
	mu    sync.Mutex
	deals map[uint64]heldLoad
}

type heldLoad struct {
	load  float64
	until int64
}

func (r *recentLoad) hold(deal uint64, load float64, until int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.deals == nil {
		r.deals = map[uint64]heldLoad{}
	}
	r.deals[deal] = heldLoad{load, max(until, r.deals[deal].until)}
}

// at forgets what is past at a height, and returns a copy of the rest.
func (r *recentLoad) at(height int64) map[uint64]heldLoad {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.deals, func(_ uint64, held heldLoad) bool { return held.until < height })
	return maps.Clone(r.deals)
}

// earlierChallenges is how many rounds of a period can be challenged besides the last.
func earlierChallenges(terms types.Terms) uint32 { return min(terms.Rounds-1, 2*types.ChallengeQuota) }

// earlierQueryGas is what the responses to those challenges pay for their
// queries. In every suite but one, the challenge has stored the query.
func earlierQueryGas(terms types.Terms, gas types.Gas) uint64 {
	if terms.Suite != types.SuiteBLS12381Succinct {
		return 0
	}
	return uint64(earlierChallenges(terms)) * gas.Prepare(1)
}

// ResponseGas bounds the gas limits of the responses and hand-overs that a deal can
// need in a period. A limit is up to a quarter above the gas used.
func ResponseGas(terms types.Terms, file types.File) uint64 {
	gas := types.GasOf(terms, file)
	responses := uint64(earlierChallenges(terms))*gas.Answer() + earlierQueryGas(terms, gas) + gas.Dearest()
	return (responses + uint64(demandQuota(terms))*gas.HandOver()) * 5 / 4
}
