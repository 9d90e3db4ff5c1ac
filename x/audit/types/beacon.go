package types

// NextBeacon extends the hash chain by one block. The first previous is empty.
func NextBeacon(previous []byte, height int64, blockHash []byte) []byte {
	return labelled(beaconLabel).bytes(previous).signed(height).bytes(blockHash).hash()
}

// NewRound returns a round of the deal's running period, seeded by the beacon
// at RoundHeight(number). No two rounds on any chain share a seed.
func (d Deal) NewRound(chainID string, number uint32, beacon []byte) Round {
	round := Round{DealID: d.ID, Period: d.Period, Number: number, Seed: beacon}
	round.Seed = labelled(seedLabel).text(chainID).round(round).hash()
	return round
}
