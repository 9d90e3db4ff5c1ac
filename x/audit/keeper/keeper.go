// Package keeper holds the judge's state and money. It checks signatures and
// proofs, asks package judge what follows, and carries that out.
package keeper

import (
	"context"
	"errors"
	"fmt"

	"cosmossdk.io/collections"
	"cosmossdk.io/core/address"
	"cosmossdk.io/core/store"
	"cosmossdk.io/math"

	"github.com/cosmos/cosmos-sdk/codec"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// AccountKeeper is what the module needs of x/auth.
type AccountKeeper interface {
	AddressCodec() address.Codec
	GetModuleAccount(ctx context.Context, name string) sdk.ModuleAccountI
}

// BankKeeper is what the module needs of x/bank.
type BankKeeper interface {
	BlockedAddr(address sdk.AccAddress) bool
	GetBalance(ctx context.Context, address sdk.AccAddress, denom string) sdk.Coin
	SendCoinsFromAccountToModule(ctx context.Context, from sdk.AccAddress, module string, amount sdk.Coins) error
	SendCoinsFromModuleToAccount(ctx context.Context, module string, to sdk.AccAddress, amount sdk.Coins) error
}

type (
	// listingKey is an account (empty for all), a view and a deal id.
	listingKey = collections.Triple[string, int32, uint64]
	// heightKey is a height and a deal id.
	heightKey = collections.Pair[int64, uint64]
	// gasKey is an amount of gas or bytes, and a deal id.
	gasKey = collections.Pair[uint64, uint64]
	// memberKey is a deal id and the number of a member, or of a page of members.
	memberKey = collections.Pair[uint64, uint64]
)

// Keeper is the judge. Addresses in its state are in their canonical text form.
type Keeper struct {
	accounts  AccountKeeper
	bank      BankKeeper
	authority string

	// version is not set in version 1.
	version   collections.Item[uint64]
	params    collections.Item[types.Params]
	providers collections.Map[string, types.Provider]
	// The module's account holds exactly totalDeposits + totalEscrow.
	totalDeposits collections.Item[math.Int]
	totalEscrow   collections.Item[math.Int]

	dealCount collections.Sequence
	deals     collections.Map[uint64, types.Deal]
	// setBalances has the second record of each set. records.go describes it.
	setBalances collections.Map[uint64, types.Deal]
	// publicKeys are apart from deals because type-a keys are long.
	publicKeys collections.Map[uint64, []byte]
	periods    collections.Map[collections.Pair[uint64, uint32], types.Period]
	beacons    collections.Map[int64, []byte]
	// pruneFrom is the deal at which the pruning of periods goes on.
	pruneFrom collections.Item[uint64]

	// members has the records of all sets' members, and memberPages their ids,
	// sizes and last periods. members.go describes both.
	members     collections.Map[memberKey, types.Member]
	memberPages collections.Map[memberKey, []byte]

	// The rest is derived from deals and members.
	receipts collections.Map[[]byte, uint64]
	listings collections.KeySet[listingKey]
	// deadlines has each deal's judge.Deadline, and standIns its judge.StandInHeight.
	deadlines, standIns collections.KeySet[heightKey]
	// periodStarts has each active deal; beacons before the first are pruned.
	periodStarts collections.KeySet[heightKey]
	// proofGas has the Gas.BlockGas of each deal that has not ended, from version 2 on.
	proofGas collections.KeySet[gasKey]
	// answerBytes has the Gas.BlockBytes of each set that has not ended.
	answerBytes collections.KeySet[gasKey]
	// memberNumbers finds a member by its deal and its file id.
	memberNumbers collections.Map[collections.Pair[uint64, []byte], uint64]
	// leftovers counts, for each set, the members that have left and are still stored.
	leftovers collections.Map[uint64, uint32]
	// endedSets has each ended set that still has members besides its own file, at the height of its end.
	endedSets collections.KeySet[heightKey]
}

// NewKeeper returns the judge. authority is the account that may change the
// parameters, usually that of x/gov.
func NewKeeper(cdc codec.BinaryCodec, service store.KVStoreService, accounts AccountKeeper, bank BankKeeper, authority string) Keeper {
	schema, prefix := collections.NewSchemaBuilder(service), collections.NewPrefix[int]
	byHeight := collections.PairKeyCodec(collections.Int64Key, collections.Uint64Key)
	twoNumbers := collections.PairKeyCodec(collections.Uint64Key, collections.Uint64Key)
	k := Keeper{
		accounts: accounts, bank: bank, authority: authority,

		params:        collections.NewItem(schema, prefix(0), "params", codec.CollValue[types.Params](cdc)),
		providers:     collections.NewMap(schema, prefix(1), "providers", collections.StringKey, codec.CollValue[types.Provider](cdc)),
		totalDeposits: collections.NewItem(schema, prefix(2), "total_deposits", sdk.IntValue),
		totalEscrow:   collections.NewItem(schema, prefix(3), "total_escrow", sdk.IntValue),
		dealCount:     collections.NewSequence(schema, prefix(4), "deal_count"),
		deals:         collections.NewMap(schema, prefix(5), "deals", collections.Uint64Key, codec.CollValue[types.Deal](cdc)),
		publicKeys:    collections.NewMap(schema, prefix(6), "public_keys", collections.Uint64Key, collections.BytesValue),
		periods: collections.NewMap(schema, prefix(7), "periods",
			collections.PairKeyCodec(collections.Uint64Key, collections.Uint32Key), codec.CollValue[types.Period](cdc)),
		beacons:  collections.NewMap(schema, prefix(8), "beacons", collections.Int64Key, collections.BytesValue),
		receipts: collections.NewMap(schema, prefix(9), "receipts", collections.BytesKey, collections.Uint64Value),
		listings: collections.NewKeySet(schema, prefix(10), "listings",
			collections.TripleKeyCodec(collections.StringKey, collections.Int32Key, collections.Uint64Key)),
		deadlines:    collections.NewKeySet(schema, prefix(11), "deadlines", byHeight),
		periodStarts: collections.NewKeySet(schema, prefix(12), "period_starts", byHeight),
		standIns:     collections.NewKeySet(schema, prefix(13), "stand_ins", byHeight),
		version:      collections.NewItem(schema, prefix(14), "version", collections.Uint64Value),
		proofGas:     collections.NewKeySet(schema, prefix(15), "proof_gas", twoNumbers),
		pruneFrom:    collections.NewItem(schema, prefix(16), "prune_from", collections.Uint64Value),
		members:      collections.NewMap(schema, prefix(17), "members", twoNumbers, codec.CollValue[types.Member](cdc)),
		memberPages:  collections.NewMap(schema, prefix(18), "member_pages", twoNumbers, collections.BytesValue),
		memberNumbers: collections.NewMap(schema, prefix(19), "member_numbers",
			collections.PairKeyCodec(collections.Uint64Key, collections.BytesKey), collections.Uint64Value),
		leftovers:   collections.NewMap(schema, prefix(20), "leftovers", collections.Uint64Key, collections.Uint32Value),
		endedSets:   collections.NewKeySet(schema, prefix(21), "ended_sets", byHeight),
		answerBytes: collections.NewKeySet(schema, prefix(22), "answer_bytes", twoNumbers),
		setBalances: collections.NewMap(schema, prefix(23), "set_balances", collections.Uint64Key, codec.CollValue[types.Deal](cdc)),
	}
	if _, err := schema.Build(); err != nil {
		panic(err)
	}
	if err := k.requireCanonical(authority); err != nil {
		panic(fmt.Errorf("authority of x/audit: %w", err))
	}
	return k
}

// canonical returns the one spelling of an address. Bech32 allows two.
func (k Keeper) canonical(text string) (string, error) {
	raw, err := k.accounts.AddressCodec().StringToBytes(text)
	if err != nil {
		return "", types.ErrInvalidAddress.Wrapf("%.100q: %v", text, err)
	}
	return k.accounts.AddressCodec().BytesToString(raw)
}

// requireCanonical is for addresses that are signed or stored as they are written.
func (k Keeper) requireCanonical(text string) error {
	canonical, err := k.canonical(text)
	if err == nil && canonical != text {
		return types.ErrInvalidAddress.Wrapf("write %s as %s", text, canonical)
	}
	return err
}

// payable returns the account of a canonical address that can receive coins.
func (k Keeper) payable(text string) (sdk.AccAddress, error) {
	if err := k.requireCanonical(text); err != nil {
		return nil, err
	}
	account, err := k.accounts.AddressCodec().StringToBytes(text)
	if err == nil && k.bank.BlockedAddr(account) {
		return nil, types.ErrInvalidAddress.Wrapf("%s may not receive coins", text)
	}
	return account, err
}

// blockGas is the block's gas limit; it is not positive if there is none.
func blockGas(ctx sdk.Context) int64 {
	return ctx.ConsensusParams().Block.GetMaxGas()
}

// blockBytes is the block's limit of size; it is not positive if there is none.
func blockBytes(ctx sdk.Context) int64 {
	return ctx.ConsensusParams().Block.GetMaxBytes()
}

func notFound(err error) bool { return errors.Is(err, collections.ErrNotFound) }
