package mempool

import "math"

// promptBlocks is how old a demand may be for its answer to be prompt. An older demand's answer is late,
// although its deadline may be far away.
const promptBlocks = 20

// gasPerByte is the SDK's price for a byte of a transaction. A demand pays for its answers' gas, and so at
// least this much for each of their bytes.
const gasPerByte = 10

// kind tells which room of the mempool, and which lane of a block, a transaction uses.
type kind int

const (
	other kind = iota
	// A promptAnswer or lateAnswer is an urgent transaction that hands over a demanded chunk.
	promptAnswer
	lateAnswer
	// A demand is an ordinary transaction that demands chunks.
	demand
)

func (k kind) isAnswer() bool { return k == promptAnswer || k == lateAnswer }

func answerKind(u Urgency) kind {
	switch {
	case u.DemandAge == 0:
		return other
	case u.DemandAge <= promptBlocks:
		return promptAnswer
	default:
		return lateAnswer
	}
}

// answerLane is the gas of a block that goes to answers while other urgent transactions wait.
func answerLane(blockGas uint64) uint64 { return blockGas / 4 }

// demandBudget is the gas that demands may take in any promptBlocks blocks. All their answers then fit in
// the mempool's room for prompt ones. They pass through the answers' lane in a quarter of that many blocks,
// so the last is still prompt even if each asks for three times the gas that it needs.
func demandBudget(promptRoom int64, maxGas uint64, maxBytes int64) uint64 {
	perBlock := answerLane(min(maxGas, uint64(maxBytes)*gasPerByte))
	return min(uint64(promptRoom)*gasPerByte, perBlock*promptBlocks/4)
}

// recentDemands sums the gas limits of the demands in each of the latest blocks, the newest first.
// Its zero value is empty.
type recentDemands [promptBlocks + 1]uint64

// add counts a demand in the block that is being executed. A chain without a gas limit lets a demand ask
// for any amount, so the sum stops at a value that is above every budget.
func (r *recentDemands) add(gas uint64) { r[0] = min(r[0]+min(gas, math.MaxUint32), math.MaxUint32) }

// commit starts the next block, and forgets the oldest.
func (r *recentDemands) commit() {
	copy(r[1:], r[:])
	r[0] = 0
}

func (r *recentDemands) total() (gas uint64) {
	for _, block := range r {
		gas += block
	}
	return gas
}
