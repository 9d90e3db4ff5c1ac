// Package transfer moves the bytes of shares that are members of sets. Send uploads a
// volume's shares in one pass, and a Member reads, checks and repairs one of them.
//
// It changes nothing on chain and chooses no server. The errors of an exchange with
// a server are those of packages channel, link and sets, or a *DamageError.
package transfer
