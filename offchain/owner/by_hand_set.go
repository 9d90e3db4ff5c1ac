package owner

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/market"
	"github.com/cumulusnet/cumulus/offchain/internal/parcel"
	"github.com/cumulusnet/cumulus/offchain/internal/sets"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// OfferSet is Offer for a set, which more files can join. The file is the set's
// first member. Its size decides the size of every member's chunks.
func (c *Client) OfferSet(ctx context.Context, path, dir string, options PutOptions) (Quote, error) {
	options.Suite, options.Notice, options.asSet = cmp.Or(options.Suite, types.SuiteBLS12381Succinct), cmp.Or(options.Notice, 1), true
	if options.Suite != types.SuiteBLS12381Succinct || options.Notice != 1 || options.Binding {
		return Quote{}, errors.New("a set needs the suite succinct and a notice of 1")
	}
	return c.Offer(ctx, path, dir, options)
}

// setTerms makes terms those of a set, with the usual quota and price of demands.
func (c *Client) setTerms(ctx context.Context, terms types.Terms, sectors uint32) (types.Terms, error) {
	if terms.Periods < 2 {
		return terms, errors.New("files cannot join a set in its last period: ask for at least 2 periods")
	}
	offer, err := sets.Owner{Chain: c.chain, Sender: c.sender}.NewOffer(ctx, terms, sectors)
	return offer.Terms, err
}

// OfferMember is Offer for one more file of a set that OfferSet began. It returns
// the offer that it wrote, whose period and expiry are left to the server.
func (c *Client) OfferMember(ctx context.Context, set uint64, path, dir string) (_ types.MemberOffer, err error) {
	src, name, file, err := openOffered(path, dir, "")
	if err != nil {
		return types.MemberOffer{}, err
	}
	defer closeInto(&err, file)
	deal, keys, err := c.openSet(ctx, set)
	if err != nil {
		return types.MemberOffer{}, err
	}
	if err := deal.CheckRoom(1); err != nil {
		return types.MemberOffer{}, err
	}
	// Every offer draws a new id. Two contents under one id would let the server forge proofs for the whole set.
	member, err := keys.secret.FileInSet(keys.own, layout.NewFileID(), src.info.Size())
	if err != nil {
		return types.MemberOffer{}, err
	}
	offer, err := c.priceMember(ctx, deal, member)
	if err != nil {
		return types.MemberOffer{}, err
	}
	spool, err := c.scratch()
	if err != nil {
		return types.MemberOffer{}, err
	}
	defer closeInto(&err, spool)
	encoded, err := member.Encode(ctx, src, spool, c.stage("Encoding", member.Size))
	if err != nil {
		return types.MemberOffer{}, err
	}
	if offer.File.Manifest, err = keys.secret.SealManifest(member.ID, layout.Manifest{Name: name, Size: member.Size, SHA256: encoded.SHA256}); err != nil {
		return types.MemberOffer{}, err
	}
	err = parcel.WriteMember(dir, func(emit func([]por.Chunk) error) (types.MemberOffer, error) {
		digest, err := encoded.Stream(ctx, 0, emit, c.chunkStage("Writing", member))
		offer.File.Digest = digest[:]
		return offer, cmp.Or(err, src.checkUnchanged())
	})
	return offer, err
}

// priceMember offers the server's price and asks for the usual bond.
func (c *Client) priceMember(ctx context.Context, set types.Deal, member *layout.File) (types.MemberOffer, error) {
	file := types.File{ID: member.ID[:], Chunks: member.Chunks(), Sectors: set.File.Sectors}
	if err := set.CheckMemberShape(file); err != nil {
		return types.MemberOffer{}, err
	}
	server, err := market.Provider(ctx, c.chain, set.Server, types.PartyServer)
	if err != nil {
		return types.MemberOffer{}, err
	}
	price := sets.UsualPrice(server, set, file.Chunks)
	return types.MemberOffer{DealID: set.ID, File: file, Fee: price.Fee, EntryFee: price.MaxEntryFee, Bond: price.Bond}, nil
}

// GetMember is Get for a file that OfferMember added to a set.
func (c *Client) GetMember(ctx context.Context, set uint64, id por.FileID, path string, options GetOptions) (_ Fetched, err error) {
	if err := checkOutput(path, options.Force); err != nil {
		return Fetched{}, err
	}
	deal, keys, err := c.openSet(ctx, set)
	if err != nil {
		return Fetched{}, err
	}
	member, err := c.chain.Member(ctx, set, id)
	if err != nil {
		return Fetched{}, err
	}
	s := &stored{client: c}
	if s.manifest, err = keys.secret.OpenManifest(id, member.File.Manifest); err != nil {
		return Fetched{}, fmt.Errorf("file %x: %w", id[:], err)
	}
	if s.file, err = keys.secret.FileInSet(keys.own, id, s.manifest.Size); err != nil {
		return Fetched{}, err
	}
	if s.file.Chunks() != member.File.Chunks {
		return Fetched{}, fmt.Errorf("the manifest of file %x does not describe its chunks", id[:])
	}
	if s.Link, err = c.dialDeal(ctx, deal); err != nil {
		return Fetched{}, err
	}
	defer closeInto(&err, s)
	return s.save(ctx, path, options)
}

// setKeys are what the keys of a set's members derive from.
type setKeys struct {
	secret layout.Secret
	own    *layout.File
}

func (c *Client) openSet(ctx context.Context, id uint64) (deal types.Deal, keys setKeys, _ error) {
	state, err := c.ownDeal(ctx, id)
	if err != nil {
		return deal, keys, err
	}
	if deal = state.Deal; !deal.IsSet() {
		return deal, keys, fmt.Errorf("%w; `cumulusd owner offer --set` begins one", deal.CheckSet())
	}
	secrets, err := loadSecrets(c.config.Home)
	if err != nil {
		return deal, keys, err
	}
	if keys.secret, _, err = openManifest(secrets, deal); err != nil {
		return deal, keys, err
	}
	keys.own, _, err = c.unlock(deal)
	return deal, keys, err
}
