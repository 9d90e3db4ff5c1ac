package types_test

import (
	"crypto/sha256"
	"encoding/hex"
	"os"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"

	"cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

func setOffer() types.Offer {
	offer := validOffer()
	offer.Terms = offer.Terms.AsSet(math.NewInt(2500))
	return offer
}

func memberOffer() types.MemberOffer {
	return types.MemberOffer{
		DealID: 7, File: types.File{ID: repeat(0xa1, 32), Chunks: 4, Sectors: 4096, Digest: repeat(2, 32), Manifest: []byte("manifest")},
		Fee: math.NewInt(30), EntryFee: math.NewInt(0), Bond: math.NewInt(200), Period: 2, Expiry: 99,
	}
}

// specified returns the vectors of docs/module.md by name. They come from a separate
// implementation of that page. To change one is to void the signatures or records of running sets.
func specified(t *testing.T) map[string][]byte {
	t.Helper()
	page, err := os.ReadFile("../../../docs/module.md")
	require.NoError(t, err)
	vectors := map[string][]byte{}
	for _, match := range regexp.MustCompile(`(?m)^([a-z][a-z0-9 ]*?) +([0-9a-f]{64})$`).FindAllStringSubmatch(string(page), -1) {
		vectors[match[1]], err = hex.DecodeString(match[2])
		require.NoError(t, err)
	}
	return vectors
}

func TestVectorsOfSignedAndHashedBytes(t *testing.T) {
	hash := func(input []byte) []byte {
		sum := sha256.Sum256(input)
		return sum[:]
	}
	list := types.MemberList{
		{FileID: repeat(0xa0, 32), Chunks: 1}, {FileID: repeat(0xa1, 32), Chunks: 4}, {FileID: repeat(0xa2, 32), Chunks: 2}, {FileID: repeat(0xa3, 32), Chunks: 3},
	}
	vectors := specified(t)
	for name, got := range map[string][]byte{
		"receipt": setOffer().Hash("cumulus-1"),
		"notice":  hash(setOffer().NoticeSignBytes("cumulus-1")),
		"set":     hash(setOffer().SetSignBytes("cumulus-1")),
		"member":  hash(memberOffer().SignBytes("cumulus-1")),
		"members": list.Hash(),
	} {
		require.Equal(t, vectors[name], got, name)
	}
}

func TestVectorsOfMerklePaths(t *testing.T) {
	vectors := specified(t)
	file := types.File{ID: repeat(0xa1, 32), Chunks: 5, Sectors: 1, Digest: vectors["digest"]}
	for chunk, path := range map[byte][][]byte{
		2: {vectors["leaf 3"], vectors["leaves 0 to 1"], vectors["leaf 4"]},
		4: {vectors["leaves 0 to 3"]},
	} {
		msg := types.MsgHandOver{Chunk: uint64(chunk), Data: repeat(chunk, 31), Tag: repeat(0x10+chunk, 192), Path: path}
		require.NoError(t, msg.Verify(file))
		msg.Chunk--
		require.ErrorIs(t, msg.Verify(file), types.ErrWrongPath)
	}
}

// These prices are consensus, and docs/module.md works them out.
func TestPricesOfADefaultSet(t *testing.T) {
	terms := types.DefaultTerms(types.DefaultParams()).AsSet(math.ZeroInt())
	gas := types.GasOf(terms, types.File{Chunks: 1, Sectors: 4096})
	require.EqualValues(t, 132_905, gas.Prepare(terms.Rounds))
	require.EqualValues(t, 25_600, gas.ListMembers())
	require.EqualValues(t, 128_600, gas.HandOverBytes())
	require.EqualValues(t, 32_150, gas.CheckChunk())
	require.EqualValues(t, 2_150_550, gas.HandOver())
	require.EqualValues(t, 2, gas.HandOversPerBlock())
	require.Equal(t, gas.HandOver(), gas.Demand(types.DefaultBlockGas, 22_020_096))
	require.Equal(t, gas.HandOver(), gas.Demand(-1, 1<<20))
	require.EqualValues(t, types.DefaultBlockGas/8, gas.Demand(types.DefaultBlockGas, 1<<20))
}
