// Package e2e holds the end-to-end tests that play an owner with the packages of
// offchain/internal, which the tests in the top-level e2e cannot import. The
// validator and the daemons are real processes of the binary that CUMULUSD names.
package e2e
