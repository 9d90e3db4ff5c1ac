// Package e2e tests Cumulus as its users run it: real processes of one cumulusd binary, on loopback.
//
// The binary is $CUMULUSD, or else is built once. The harness is in the harness*_test.go files.
package e2e
