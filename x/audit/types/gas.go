package types

import (
	"math"

	"github.com/cumulusnet/cumulus/por"
)

// One unit of gas stands for 10 ns of one core, which is about what the Cosmos
// SDK's own prices come to. BenchmarkGas in the keeper compares each figure
// below with the CPU time that it pays for.
const (
	// DefaultBlockGas makes a block of proofs about a second of work. It stands
	// in for the block's limit on a chain that sets none.
	DefaultBlockGas = 100_000_000
	// SignatureGas pays for one secp256k1 verification.
	SignatureGas = 15_000

	// settleGas and settleRoundGas bound what a response pays besides its
	// proof: the transaction, the deal, its indexes and three payments; and for
	// each round, reading its beacon and recording its seed.
	settleGas      = 350_000
	settleRoundGas = 3_500
	// keyByteGas and proofByteGas are the SDK's prices for a byte read from
	// the store and a byte of transaction.
	keyByteGas   = 3
	proofByteGas = 10
)

// linear is a fixed cost and a cost for each unit of work.
type linear struct{ base, each uint64 }

func (l linear) at(units uint64) uint64 { return l.base + l.each*units }

// suiteGas prices a suite's operations.
type suiteGas struct {
	parseKey linear // by sectors
	draw     uint64 // for drawing one sample from SHAKE256 and sorting it in
	prepare  linear // by distinct samples
	verify   linear // by sectors
}

// A type-a key takes about 5,000 gas a sector to check. The SDK already charges
// that much for its bytes, a quarter of it before the check, so parseKey adds little.
//
// A succinct verifier works on each sample after it has the proof. The price of
// that is in prepare too, which the judge charges before every such check.
// Draws can be nearly all of its work, so theirs is the price in the largest query,
// where sorting is dearest.
var suitePrices = map[Suite]suiteGas{
	SuiteBLS12381:         {parseKey: linear{15_000, 0}, draw: 20, prepare: linear{20_000, 4_200}, verify: linear{125_000, 0}},
	SuiteBLS12381Succinct: {parseKey: linear{25_000, 0}, draw: 55, prepare: linear{1_000, 30}, verify: linear{250_000, 0}},
	SuiteTypeA:            {parseKey: linear{12_000, 2_000}, draw: 20, prepare: linear{60_000, 8_500}, verify: linear{200_000, 2_300}},
}

// Gas prices the proofs of one deal. It depends on nothing but the terms and
// the file's shape, so that every node charges the same before any works.
type Gas struct {
	terms Terms
	file  File
}

// GasOf returns the prices for a file under terms that have been validated.
// A set counts as if it were full of the largest members.
func GasOf(terms Terms, file File) Gas { return Gas{terms, file} }

// ParseKey pays for checking the public key, once in a deal.
func (g Gas) ParseKey() uint64 {
	return suitePrices[g.terms.Suite].parseKey.at(uint64(g.file.Sectors))
}

// Prepare pays for Deal.Prepare, or Deal.PrepareSet.
func (g Gas) Prepare(round uint32) uint64 {
	rounds := uint32(1)
	if round == g.terms.Rounds {
		rounds = g.terms.Rounds
	}
	chunks, members := g.file.Chunks, uint64(0)
	if set := g.terms.Set; set != nil {
		members = uint64(set.MaxMembers)
		chunks += (members - 1) * MaxMemberChunks
	}
	drawn := min(por.AggregateSize(rounds, math.MaxUint64, g.terms.Samples, g.terms.Carry), uint64(rounds)*chunks)
	prices := suitePrices[g.terms.Suite]
	return prices.draw*drawn + prices.prepare.at(min(drawn, chunks)) + partGas*min(drawn, members)
}

// Verify pays for Deal.VerifyProof.
func (g Gas) Verify() uint64 {
	return suitePrices[g.terms.Suite].verify.at(uint64(g.file.Sectors))
}

// Answer bounds the gas of a whole transaction that responds to a prepared
// challenge and settles the period. A challenger pays it too, so that a flood
// of challenges takes more block space than the answers do. In the succinct
// suite no challenge stays prepared, and both sides pay Prepare besides.
func (g Gas) Answer() uint64 {
	scheme, sectors := g.terms.Suite.mustScheme(), int(g.file.Sectors)
	return g.Verify() + g.settlement() +
		keyByteGas*size(scheme.PublicKeySize(sectors)) + proofByteGas*size(scheme.ProofSize(g.terms.Mode.Scheme(), sectors))
}

// Dearest bounds the gas of a whole transaction that closes a period, or
// responds to any challenge.
func (g Gas) Dearest() uint64 { return g.Prepare(g.terms.Rounds) + g.Answer() }

// ProofGasLimit is a quarter of a block whose limit is blockGas: the most that
// one proof may cost, and the most that the answers to the challenges opened by
// one block's hook may cost together.
func ProofGasLimit(blockGas int64) uint64 {
	if blockGas <= 0 {
		return DefaultBlockGas / 4
	}
	return uint64(blockGas) / 4
}
