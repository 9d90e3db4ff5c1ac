// Package upkeep renews, repairs and moves a vault's shares, completes interrupted volumes, and ends
// the deals that are no longer needed. docs/vault-shares.md has its rules.
//
// A pass repeats three steps until nothing is left to do. A survey reads the chain and probes
// the servers. Each format makes a plan, which is a pure function of the survey's facts, and
// then carries it out. Since every step starts from the chain, upkeep can be killed at any point, and
// two may run at once.
package upkeep
