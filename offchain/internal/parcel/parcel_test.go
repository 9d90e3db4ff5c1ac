package parcel

import (
	"io"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/textfile"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/bls12381"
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
