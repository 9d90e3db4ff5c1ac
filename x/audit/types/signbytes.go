package types

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
)

const (
	receiptLabel = "cumulus/v1/receipt"
	noticeLabel  = "cumulus/v2/notice"
	setLabel     = "cumulus/v3/set"
	memberLabel  = "cumulus/v3/member"
	membersLabel = "cumulus/v3/members"
	queryLabel   = "cumulus/v1/query"
	proofLabel   = "cumulus/v1/proof"
	beaconLabel  = "cumulus/v1/beacon"
	seedLabel    = "cumulus/v1/seed"
)

// fields builds hash inputs that parse one way only, without protobuf, whose
// encoding is not canonical. A number is 8 bytes, big-endian; bytes and text
// follow their length.
type fields []byte

func labelled(label string) fields { return fields(nil).text(label) }

func (f fields) number(n uint64) fields { return binary.BigEndian.AppendUint64(f, n) }
func (f fields) bytes(b []byte) fields  { return append(f.number(size(len(b))), b...) }
func (f fields) text(s string) fields   { return f.bytes([]byte(s)) }

func (f fields) signed(n int64) fields {
	return f.number(uint64(n)) // Two's complement is the encoding.
}

func (f fields) round(r Round) fields {
	return f.number(r.DealID).number(uint64(r.Period)).number(uint64(r.Number)).bytes(r.Seed)
}

func (f fields) file(file File) fields {
	return f.bytes(file.ID).number(file.Chunks).number(uint64(file.Sectors)).bytes(file.Digest).bytes(file.Manifest)
}

func (f fields) hash() []byte {
	sum := sha256.Sum256(f)
	return sum[:]
}

// SignBytes is what the server signs to make a receipt. The notice and the
// terms of a set are left out, so that a program that knows nothing of them
// computes the same bytes and hash.
func (o Offer) SignBytes(chainID string) []byte {
	t := o.Terms
	f := labelled(receiptLabel).text(chainID).text(o.Owner).text(o.Server).text(o.Auditor).
		signed(int64(t.Suite)).signed(int64(t.Mode)).
		text(t.ServerFee.String()).text(t.AuditorFee.String()).text(t.ServerBond.String()).text(t.AuditorBond.String())
	for _, n := range []uint32{t.Periods, t.Rounds, t.Interval, t.Samples, t.Carry, t.Window} {
		f = f.number(uint64(n))
	}
	return f.file(o.File).bytes(o.PublicKey).signed(o.OpenFrom).signed(o.Expiry)
}

// Hash names a receipt for this offer, whatever its signature. The chain accepts
// each hash once.
func (o Offer) Hash(chainID string) []byte { return fields(o.SignBytes(chainID)).hash() }

// NoticeSignBytes is what the server signs besides, if the terms have a notice.
func (o Offer) NoticeSignBytes(chainID string) []byte {
	return labelled(noticeLabel).bytes(o.Hash(chainID)).number(uint64(o.Terms.Notice))
}

// SetSignBytes is what the server signs besides, if the deal is a set. It is nil for other deals.
func (o Offer) SetSignBytes(chainID string) []byte {
	set := o.Terms.Set
	if set == nil {
		return nil
	}
	return labelled(setLabel).bytes(o.Hash(chainID)).number(uint64(set.MaxMembers)).number(uint64(set.MaxDemands)).text(set.DemandPrice.String())
}

// SignBytes is what the server signs to let a file join a set.
func (o MemberOffer) SignBytes(chainID string) []byte {
	return labelled(memberLabel).text(chainID).number(o.DealID).file(o.File).
		text(o.Fee.String()).text(o.EntryFee.String()).text(o.Bond.String()).number(uint64(o.Period)).signed(o.Expiry)
}

// SignBytes is what the auditor signs.
func (q SignedQuery) SignBytes(chainID string) []byte {
	return labelled(queryLabel).text(chainID).round(q.Round)
}

// SignBytes is what the server signs.
func (p SignedProof) SignBytes(chainID string) []byte {
	return labelled(proofLabel).text(chainID).round(p.Round).bytes(p.Proof)
}

// Signer is a channel key, such as a *secp256k1.PrivKey of the Cosmos SDK. It
// signs the SHA-256 of a message with ECDSA and returns r ‖ s with the low s.
type Signer interface {
	Sign(message []byte) ([]byte, error)
}

// SignReceipt makes the receipt for an offer, and signs its notice and the terms
// of its set if it has them. The receipt also holds without either and its
// signature: as a binding deal, or as a deal for the one file.
func SignReceipt(key Signer, chainID string, offer Offer) (receipt Receipt, err error) {
	receipt.Offer = offer
	receipt.Signature, err = key.Sign(offer.SignBytes(chainID))
	if err == nil && offer.Terms.Notice != 0 {
		receipt.NoticeSignature, err = key.Sign(offer.NoticeSignBytes(chainID))
	}
	if err == nil && offer.Terms.Set != nil {
		receipt.SetSignature, err = key.Sign(offer.SetSignBytes(chainID))
	}
	return receipt, err
}

// SignMemberReceipt makes the receipt with which a file joins a set.
func SignMemberReceipt(key Signer, chainID string, offer MemberOffer) (receipt MemberReceipt, err error) {
	receipt.Offer = offer
	receipt.Signature, err = key.Sign(offer.SignBytes(chainID))
	return receipt, err
}

// SignQuery makes the query for a round. A wrong seed costs the auditor its bond.
func SignQuery(key Signer, chainID string, round Round) (query SignedQuery, err error) {
	query.Round = round
	query.Signature, err = key.Sign(query.SignBytes(chainID))
	return query, err
}

// SignProof makes the answer to a round.
func SignProof(key Signer, chainID string, round Round, proof []byte) (answer SignedProof, err error) {
	answer.Round, answer.Proof = round, proof
	answer.Signature, err = key.Sign(answer.SignBytes(chainID))
	return answer, err
}

// VerifySignature checks that the server's channel key signed the receipt, and
// its notice and the terms of its set if it has them.
func (r Receipt) VerifySignature(chainID string, serverKey []byte) error {
	err := verifySignature(serverKey, r.Offer.SignBytes(chainID), r.Signature, "the server did not sign this receipt", chainID)
	if err == nil && (r.Offer.Terms.Notice != 0 || len(r.NoticeSignature) > 0) {
		err = verifySignature(serverKey, r.Offer.NoticeSignBytes(chainID), r.NoticeSignature, "the server did not sign this notice", chainID)
	}
	switch {
	case err != nil:
		return err
	case r.Offer.Terms.Set != nil:
		return verifySignature(serverKey, r.Offer.SetSignBytes(chainID), r.SetSignature, "the server did not sign these terms of a set", chainID)
	case len(r.SetSignature) > 0:
		return ErrBadSignature.Wrap("the receipt has a signature for the terms of a set, and no such terms")
	}
	return nil
}

// VerifySignature checks that the server's channel key signed the member's receipt.
func (r MemberReceipt) VerifySignature(chainID string, serverKey []byte) error {
	return verifySignature(serverKey, r.Offer.SignBytes(chainID), r.Signature, "the server did not sign this member's receipt", chainID)
}

// VerifySignature checks that the auditor's channel key signed the query.
func (q SignedQuery) VerifySignature(chainID string, auditorKey []byte) error {
	return verifySignature(auditorKey, q.SignBytes(chainID), q.Signature, "the auditor did not sign this query", chainID)
}

// VerifySignature checks that the server's channel key signed the answer. It
// does not check the proof.
func (p SignedProof) VerifySignature(chainID string, serverKey []byte) error {
	return verifySignature(serverKey, p.SignBytes(chainID), p.Signature, "the server did not sign this proof", chainID)
}

func verifySignature(key, message, signature []byte, complaint, chainID string) error {
	if !(&secp256k1.PubKey{Key: key}).VerifySignature(message, signature) {
		return ErrBadSignature.Wrapf("%s for chain %s", complaint, chainID)
	}
	return nil
}
