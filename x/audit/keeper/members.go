package keeper

import (
	"encoding/binary"
	"fmt"
	"maps"
	"slices"

	"cosmossdk.io/collections"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// A member is stored in three places: its record, which never changes; an index
// from its file id to its number; and an entry on a page. The pages hold all
// that a proof needs, so that verifying one reads no record.
const (
	// pageMembers is how many consecutive numbers share a page. A longer page
	// would make a close a little cheaper, and each join and drop much dearer:
	// the store charges ten times as much for writing a byte as for reading it.
	pageMembers = 4

	fileIDSize = len(por.FileID{})
	entrySize  = fileIDSize + 2 + 4
)

// pageEntry is a member's file id, its chunks (2 bytes) and its LastPeriod (4 bytes).
type pageEntry []byte

func appendEntry(page []byte, member types.Member) []byte {
	page = binary.BigEndian.AppendUint16(append(page, member.File.ID...), uint16(member.File.Chunks)) // At most 4096.
	return binary.BigEndian.AppendUint32(page, member.LastPeriod)
}

func (e pageEntry) fileID() []byte     { return e[:fileIDSize:fileIDSize] }
func (e pageEntry) chunks() uint64     { return uint64(binary.BigEndian.Uint16(e[fileIDSize:])) }
func (e pageEntry) lastPeriod() uint32 { return binary.BigEndian.Uint32(e[fileIDSize+2:]) }

func (e pageEntry) setLastPeriod(period uint32) { binary.BigEndian.PutUint32(e[fileIDSize+2:], period) }

// roster reads and changes the members of one set. It reads each page once, and
// writes the changed ones in save.
type roster struct {
	k       Keeper
	ctx     sdk.Context
	deal    types.Deal
	pages   map[uint64][]byte
	changed map[uint64]bool
}

func (k Keeper) roster(ctx sdk.Context, deal types.Deal) *roster {
	return &roster{k: k, ctx: ctx, deal: deal, pages: map[uint64][]byte{}, changed: map[uint64]bool{}}
}

// page returns a copy that the roster may change. A page that is not stored is empty.
func (r *roster) page(number uint64) ([]byte, error) {
	if page, read := r.pages[number]; read {
		return page, nil
	}
	page, err := r.k.memberPages.Get(r.ctx, collections.Join(r.deal.ID, number))
	if err != nil && !notFound(err) {
		return nil, err
	}
	r.pages[number] = slices.Clone(page)
	return r.pages[number], nil
}

func (r *roster) entryOf(member types.Member) (pageEntry, error) {
	page, err := r.page(member.Number / pageMembers)
	if err != nil {
		return nil, err
	}
	for entry := range slices.Chunk(pageEntry(page), entrySize) {
		if slices.Equal(entry.fileID(), member.File.ID) {
			return entry, nil
		}
	}
	return nil, fmt.Errorf("member %d of deal %d is missing from its page", member.Number, r.deal.ID)
}

// completed adds to a record the LastPeriod, which only its page holds.
func (r *roster) completed(record types.Member) (types.Member, error) {
	entry, err := r.entryOf(record)
	if err == nil {
		record.LastPeriod = entry.lastPeriod()
	}
	return record, err
}

// stored returns the member with a file id, even if it has left and awaits deletion.
func (r *roster) stored(fileID []byte) (member types.Member, found bool, err error) {
	if len(fileID) != fileIDSize {
		return member, false, nil
	}
	number, err := r.k.memberNumbers.Get(r.ctx, collections.Join(r.deal.ID, fileID))
	if notFound(err) {
		return member, false, nil
	} else if err != nil {
		return member, false, err
	}
	if member, err = r.k.members.Get(r.ctx, collections.Join(r.deal.ID, number)); err != nil {
		return member, false, err
	}
	member, err = r.completed(member)
	return member, err == nil, err
}

// member returns ErrNotMember unless the file is in the set.
func (r *roster) member(fileID []byte) (types.Member, error) {
	member, found, err := r.stored(fileID)
	if err == nil && (!found || r.deal.HasLeft(member.LastPeriod)) {
		return member, types.ErrNotMember.Wrapf("deal %d does not hold file %.32x", r.deal.ID, fileID)
	}
	return member, err
}

// all returns the set's members in order, with its own file first.
func (r *roster) all() (members []types.Member, err error) {
	err = r.k.members.Walk(r.ctx, collections.NewPrefixedPairRange[uint64, uint64](r.deal.ID), func(_ memberKey, record types.Member) (bool, error) {
		member, err := r.completed(record)
		if !r.deal.HasLeft(member.LastPeriod) {
			members = append(members, member)
		}
		return false, err
	})
	return members, err
}

// add stores members whose numbers are above those of all others.
func (r *roster) add(members ...types.Member) error {
	for _, member := range members {
		number := member.Number / pageMembers
		page, err := r.page(number)
		if err != nil {
			return err
		}
		r.pages[number], r.changed[number] = appendEntry(page, member), true
		if err := r.k.memberNumbers.Set(r.ctx, collections.Join(r.deal.ID, member.File.ID), member.Number); err != nil {
			return err
		}
		member.LastPeriod = 0
		if err := r.k.members.Set(r.ctx, collections.Join(r.deal.ID, member.Number), member); err != nil {
			return err
		}
	}
	return r.save()
}

// drop notes the LastPeriod of members.
func (r *roster) drop(members []types.Member) error {
	for _, member := range members {
		entry, err := r.entryOf(member)
		if err != nil {
			return err
		}
		entry.setLastPeriod(member.LastPeriod)
		r.changed[member.Number/pageMembers] = true
	}
	return r.save()
}

func (r *roster) save() (err error) {
	for _, number := range slices.Sorted(maps.Keys(r.changed)) {
		if key, page := collections.Join(r.deal.ID, number), r.pages[number]; len(page) == 0 {
			err = r.k.memberPages.Remove(r.ctx, key)
		} else {
			err = r.k.memberPages.Set(r.ctx, key, slices.Clone(page))
		}
		if err != nil {
			return err
		}
	}
	clear(r.changed)
	return nil
}

// sampled returns the members that the running period of a set samples.
func (k Keeper) sampled(ctx sdk.Context, deal types.Deal) (types.MemberList, error) {
	// Those that are joining come after all others.
	return k.firstMembers(ctx, deal, deal.Set.Current.Members)
}

// firstMembers lists a set's first members, and reads no page after theirs.
func (k Keeper) firstMembers(ctx sdk.Context, deal types.Deal, count uint32) (types.MemberList, error) {
	ctx.GasMeter().ConsumeGas(types.GasOf(deal.Terms, deal.File).ListMembers(), "audit: list of members")
	list := make(types.MemberList, 0, count)
	err := k.memberPages.Walk(ctx, collections.NewPrefixedPairRange[uint64, uint64](deal.ID), func(_ memberKey, page []byte) (bool, error) {
		for entry := range slices.Chunk(pageEntry(page), entrySize) {
			if len(list) < int(count) && !deal.HasLeft(entry.lastPeriod()) {
				list = append(list, types.MemberRef{FileID: entry.fileID(), Chunks: entry.chunks()})
			}
		}
		return len(list) == int(count), nil
	})
	if err == nil && len(list) != int(count) {
		return nil, fmt.Errorf("the pages of deal %d hold %d of its %d members", deal.ID, len(list), count)
	}
	return list, err
}
