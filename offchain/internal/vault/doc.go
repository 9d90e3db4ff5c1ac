// Package vault has no code. Its folders are the parts of a vault, and its test keeps them apart.
//
//   - content is the half that needs the content key: it turns files into encrypted volumes.
//   - shares is the half that a steward runs: it keeps volumes on servers, and cannot read them.
//   - homestate and keys are the files of a home that both halves use.
//   - wiring connects all of them to a home and a chain, for the public package offchain/vault.
package vault
