package parcel

import (
	"bytes"
	"io"
	"testing"

	sdkmath "cosmossdk.io/math"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/internal/textfile"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/bls12381"
	"github.com/cumulusnet/cumulus/por/succinct"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// The fixture was written by version 1 of the format. It is never rewritten.
func TestVersion1ParcelOpens(t *testing.T) {
	p, err := Open("testdata/v1")
	require.NoError(t, err)
	defer func() { require.NoError(t, p.Close()) }()
	suite, file := bls12381.Suite(), p.Offer.File
	key, err := suite.ParsePublicKey(p.Offer.PublicKey, int(file.Sectors))
	require.NoError(t, err)
	prover, err := key.ParseProver(p.ProvingKey)
	require.NoError(t, err)

	source := p.Chunks(3)
	first, records, err := source()
	require.NoError(t, err)
	chunks := channel.Shape{ChunkSize: int(file.Sectors) * suite.SectorSize(), TagSize: suite.TagSize()}.Split(nil, first, records)
	require.Len(t, chunks, 7)
	check := prover.CheckTags(por.FileID(file.ID))
	require.NoError(t, check.Add(chunks))
	require.NoError(t, check.Verify())
	_, _, err = source()
	require.ErrorIs(t, err, io.EOF)
}

// The fixture has three chunks, which are filled with "a", "b" and "c". It is never rewritten.
func TestVersion1MemberParcelOpens(t *testing.T) {
	const dir = "testdata/member-v1"
	require.True(t, IsMember(dir))
	m, err := OpenMember(dir)
	require.NoError(t, err)
	defer func() { require.NoError(t, m.Close()) }()

	first, records, err := m.Chunks(0)()
	require.NoError(t, err)
	chunks := channel.Shape{ChunkSize: 62, TagSize: 192}.Split(nil, first, records)
	require.Len(t, chunks, 3)
	var tree merkle.Tree
	for i, chunk := range chunks {
		require.Equal(t, bytes.Repeat([]byte{"abc"[i]}, 62), chunk.Data)
		tree.Add(merkle.Leaf(chunk.Data, chunk.Tag))
	}
	id, digest := por.FileID{1, 2, 3}, tree.Root()
	require.Equal(t, types.MemberOffer{
		DealID: 7, File: types.File{ID: id[:], Chunks: 3, Sectors: 2, Digest: digest[:], Manifest: []byte("notes")},
		Fee: sdkmath.NewInt(100), EntryFee: sdkmath.NewInt(20), Bond: sdkmath.NewInt(300),
	}, m.Offer)

	key, err := succinct.Suite().DeriveKey([32]byte{9}, 2)
	require.NoError(t, err)
	prover, err := key.PublicKey().ParseProver(key.ProvingKey())
	require.NoError(t, err)
	check := prover.CheckTags(id)
	require.NoError(t, check.Add(chunks))
	require.NoError(t, check.Verify())
}

// A release refuses a field that it does not know.
func TestLaterFieldsAreWrittenOnlyIfSet(t *testing.T) {
	receipt := types.Receipt{Offer: types.Offer{Terms: types.DefaultTerms(types.DefaultParams())}}
	text, err := textfile.MarshalProto(&receipt)
	require.NoError(t, err)
	require.NotContains(t, string(text), "notice")
	require.NotContains(t, string(text), `"set`)
	require.Contains(t, string(text), `"open_from":"0"`)

	receipt.Offer.Terms.Notice, receipt.NoticeSignature = 10, []byte{1}
	text, err = textfile.MarshalProto(&receipt)
	require.NoError(t, err)
	require.Regexp(t, `"notice":10}.*"notice_signature":"AQ=="}`, string(text))
}
