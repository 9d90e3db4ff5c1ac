package types

import (
	"crypto/sha256"
	"math/bits"

	"cosmossdk.io/math"
)

// What a set adds to the prices of a deal. They count a set at its signed
// maximum, so that no later member or demand can make a proof too dear.
const (
	// listGas pays for decoding and hashing one entry of the list of members.
	listGas = 25
	// partGas pays for deriving the first pole of one sampled member.
	partGas = 100
	// hashedBytesPerGas is the speed of SHA-256 on a processor with no instructions for it.
	hashedBytesPerGas = 4

	// The next three bound what the store charges. entryReadGas is for an entry
	// of the list that is alone on its page. setRecordGas is for reading and
	// writing a set's tallies, and demandRecordGas for one open demand.
	entryReadGas    = 200
	setRecordGas    = 40_000
	demandRecordGas = 2_000

	// handOverEnvelope bounds the bytes of a hand-over's transaction besides the chunk, its tag and its path.
	handOverEnvelope = 1024
)

// ListMembers pays for decoding and hashing the list of a set's members. It is 0 for other deals.
func (g Gas) ListMembers() uint64 {
	if g.terms.Set == nil {
		return 0
	}
	return listGas * uint64(g.terms.Set.MaxMembers)
}

// settlement bounds the gas of a transaction that settles a period, besides its proof or chunk.
func (g Gas) settlement() uint64 {
	gas := settleGas + settleRoundGas*uint64(g.terms.Rounds)
	if set := g.terms.Set; set != nil {
		gas += g.ListMembers() + entryReadGas*uint64(set.MaxMembers) + setRecordGas + demandRecordGas*uint64(set.MaxDemands)
	}
	return gas
}

// chunkBytes is the size of a chunk with its tag.
func (g Gas) chunkBytes() uint64 {
	return File{Chunks: 1, Sectors: g.file.Sectors}.StoredBytes(g.terms.Suite)
}

// CheckChunk pays for MsgHandOver.Verify.
func (g Gas) CheckChunk() uint64 { return g.HandOverBytes() / hashedBytesPerGas }

// HandOverBytes bounds the size of a transaction that answers one demand.
func (g Gas) HandOverBytes() uint64 {
	const hashBytes = 2 + sha256.Size // with its field's number and length
	return g.chunkBytes() + hashBytes*size(bits.Len(MaxMemberChunks-1)) + handOverEnvelope
}

// HandOver bounds the gas of a whole transaction that answers one demand and
// settles the period.
func (g Gas) HandOver() uint64 {
	return proofByteGas*g.HandOverBytes() + g.CheckChunk() + g.settlement()
}

// Demand is what the owner pays for each chunk that she demands, so that a flood
// of demands fills more blocks than the answers do. It is HandOver, unless the
// answer takes a larger share of a block's bytes than of its gas: then it is
// that share of the block's gas. A limit that is not positive is no limit.
func (g Gas) Demand(blockGas, blockBytes int64) uint64 {
	if blockGas <= 0 || blockBytes <= 0 {
		return g.HandOver()
	}
	answersPerBlock := max(uint64(blockBytes)/g.HandOverBytes(), 1)
	return max(g.HandOver(), uint64(blockGas)/answersPerBlock)
}

// DemandPrice is the usual price of a demand where a unit of gas costs gasPrice:
// the most that its answer can cost the server, and a tenth more. An owner
// should refuse a price far above it, since withholding would then pay.
func (g Gas) DemandPrice(gasPrice math.LegacyDec) math.Int {
	return gasPrice.MulInt(math.NewIntFromUint64(g.HandOver() + g.HandOver()/10)).Ceil().TruncateInt()
}

// HandOversPerBlock is how many answers each block must take, so that a whole
// quota of demands is answered in half a window. It is 0 unless the deal is a set.
func (g Gas) HandOversPerBlock() uint64 {
	if g.terms.Set == nil {
		return 0
	}
	blocks := uint64(g.terms.Window / 2)
	return (uint64(g.terms.Set.MaxDemands) + blocks - 1) / blocks
}

// BlockGas is the gas that the deal may need in one block: that of its dearest
// proof, or of HandOversPerBlock answers. It must fit in a quarter of a block.
func (g Gas) BlockGas() uint64 { return max(g.Dearest(), g.HandOversPerBlock()*g.HandOver()) }

// BlockBytes is the size of HandOversPerBlock answers. It must fit in a quarter of a block.
func (g Gas) BlockBytes() uint64 { return g.HandOversPerBlock() * g.HandOverBytes() }

// CheckBlockBytes reports whether a new deal's answers to demands fit in blocks
// of maxBytes, which is not positive if there is no limit. The terms must have
// passed Params.CheckTerms.
func (g Gas) CheckBlockBytes(maxBytes int64) error {
	if maxBytes > 0 && g.BlockBytes() > uint64(maxBytes)/4 {
		return ErrInvalidTerms.Wrapf("to answer a whole quota of demands in half a window takes %d bytes a block, and a quarter of a block is %d; "+
			"lower max_demands or lengthen the window", g.BlockBytes(), maxBytes/4)
	}
	return nil
}
