// Package upkeep renews, repairs and moves a vault's shares, completes interrupted volumes, and ends
// the deals that are no longer needed. docs/vault-shares.md has its rules.
//
// A pass repeats three steps until nothing is left to do. A survey reads the chain and probes
// the servers. A plan, which is a pure function of the survey's facts, says what to do. The pass
// then does it. Since every step starts from the chain, upkeep can be killed at any point, and
// two may run at once.
package upkeep
