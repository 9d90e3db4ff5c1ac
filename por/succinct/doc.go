// Package succinct is the proof suite that is cheapest to verify. Its tags are
// those of package bls12381, but over marks H_i that the owner makes without
// hashing to the curve. The server supplies χ = Π H_i^ν_i with a proof that it
// is right, so a verifier does only field arithmetic for each sample.
//
// It is the only suite with sets: many files under one key, whose samples one
// proof answers. See SetChallenge and ProveSet.
//
// The construction is unpublished, and has been reviewed only by models. The
// arithmetic is not constant-time. docs/proofs.md gives the scheme, every
// encoding and the argument for its soundness.
//
// # What must not be simplified
//
// Each test runs the attack, here or in the package named.
//
//   - ζ is hashed after χ is fixed. Otherwise any π gives a χ that passes check 1:
//     TestZetaIsHashedAfterChi.
//   - The two checks stay separate. Multiplied with a weight of 1, γ, or anything
//     known before σ is fixed, χ = π = 1 forges: TestTheChecksStaySeparate.
//   - The chain never stores or reuses a χ. The owner knows β, can open any χ, and
//     could frame the server: TestOwnerOpensAnyChi, and the keeper's
//     TestForgedChiDoesNotFrameTheServer.
//   - A challenge costs more gas than its answer, or challenges are a cheap flood:
//     the keeper's TestSuccinctChallengeCostsMoreThanItsAnswer.
//   - A server checks marks and tags in two equations. Errors in the two could cancel
//     at upload and not in a proof: TestMarksAndTagsAreCheckedApart.
//   - Marks and tags are on the curve and in G1. A planted point of small order fails
//     an honest server: TestPointsOfSmallOrderAreCaught, TestPointsOffTheCurveAreCaught.
//   - Tags, χ and π may be the identity, or an owner who arranges that fails an honest
//     server: TestTheIdentityIsAllowed.
//   - The caller only ever tags one file id with one content. Two contents at one
//     index give away g1^(x·Δ(α)) for their difference Δ, and so g1^x if only sector 0
//     differs: TestOneIDHasOneContent, and package layout's
//     TestChangedSourceNeverYieldsOtherBytesUnderANonce.
//   - In a set that harms every member, since they share the key. One chunk that is
//     tagged twice lets the server delete a sector of every chunk, and a whole upload
//     lets it delete everything: TestOneChunkTaggedTwiceSpoilsEveryChunkOfTheSet,
//     TestAReusedIDForgesForTheWholeSet. So every upload draws a new random id, which
//     gives it poles of its own: TestPolesOfDifferentIDsAreFarApart.
//   - A set's challenge names each sample's file, and ζ hashes it:
//     TestOneMemberDoesNotStandInForAnother, TestZetaBindsEachSamplesFile.
//   - A server checks each member's tags against the set's key. Otherwise an owner
//     adds a file that no proof can cover: TestAMemberUnderAnotherKeyIsCaught.
package succinct
