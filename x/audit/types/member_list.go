package types

import (
	"slices"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/succinct"
)

// MemberList is the members that a period samples, in the order in which they joined.
type MemberList []MemberRef

// Hash is what the record of the period holds in place of the list.
func (l MemberList) Hash() []byte {
	const memberBytes = 8 + len(por.FileID{}) + 8
	f := slices.Grow(labelled(membersLabel).number(size(len(l))), len(l)*memberBytes)
	for _, member := range l {
		f = f.bytes(member.FileID).number(member.Chunks)
	}
	return f.hash()
}

// Chunks is the number of positions from which a query is drawn.
func (l MemberList) Chunks() uint64 {
	var chunks uint64
	for _, member := range l {
		chunks += member.Chunks
	}
	return chunks
}

// scheme returns the list as package por takes it, unless no set could have it.
func (l MemberList) scheme() ([]por.Member, error) {
	if len(l) == 0 || len(l) > MaxMembers {
		return nil, ErrInvalidMembers.Wrapf("a period samples 1 to %d members, not %d", MaxMembers, len(l))
	}
	members := make([]por.Member, len(l))
	for i, member := range l {
		if len(member.FileID) != len(por.FileID{}) || member.Chunks == 0 || member.Chunks > MaxMemberChunks {
			return nil, ErrInvalidMembers.Wrapf("member %d must have an id of 32 bytes and 1 to %d chunks", i, MaxMemberChunks)
		}
		members[i] = por.Member{File: por.FileID(member.FileID), Chunks: member.Chunks}
	}
	return members, nil
}

// DeriveSetQuery is DeriveQuery for a set. It draws positions over the chunks
// of all the members that the round's period samples, and returns them as
// chunks of those members.
func (d Deal) DeriveSetQuery(sampled MemberList, round Round, earlierSeeds [][]byte) (por.SetQuery, error) {
	if err := d.CheckSet(); err != nil {
		return por.SetQuery{}, err
	}
	members, err := sampled.scheme()
	if err != nil {
		return por.SetQuery{}, err
	}
	query, err := d.drawQuery(sampled.Chunks(), round, earlierSeeds)
	if err != nil {
		return por.SetQuery{}, err
	}
	return por.Locate(query, members)
}

// PrepareSet is Prepare for a set. Its result goes to VerifyProof.
func (d Deal) PrepareSet(sampled MemberList, round Round, earlierSeeds [][]byte) (por.Challenge, error) {
	query, err := d.DeriveSetQuery(sampled, round, earlierSeeds)
	if err != nil {
		return nil, err
	}
	return succinct.SetChallenge(query), nil
}
