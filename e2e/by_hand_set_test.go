package e2e

import (
	"encoding/base64"
	"fmt"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/cosmos/cosmos-sdk/codec"
	"github.com/cosmos/cosmos-sdk/types/query"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// memberReceipt has the server sign a new file for a set. It returns the file's id and the receipt's path.
func (h hands) memberReceipt(set, path string) (id, receipt string) {
	h.t.Helper()
	parcel := filepath.Join(h.t.TempDir(), "parcel")
	var offer struct {
		FileID string `json:"file_id"`
	}
	h.runJSON(&offer, "owner", "owner", "offer-member", set, path, parcel)
	return offer.FileID, h.save(h.as("server", "receipt", parcel))
}

func TestBadInputToTheCommandsOfASet(t *testing.T) {
	t.Parallel()
	h := hands{startNetwork(t, netOptions{noServer: true, noAuditor: true})}
	note := randomFile(t, "note", 300)
	h.as("owner", "offer", note, filepath.Join(t.TempDir(), "new"), "--set", "--periods=1").fails("at least 2 periods")
	h.as("owner", "offer", note, filepath.Join(t.TempDir(), "new"), "--set", "--suite=type-a").fails("needs the suite succinct")
	set := h.open("--set", "--periods=3", "--rounds=8")
	h.as("owner", "offer-member", set, randomFile(t, "large", 2_000_000), filepath.Join(t.TempDir(), "new")).fails("split the file")
	h.as("owner", "renew", set, "--yes").fails("is a set")

	first, firstReceipt := h.memberReceipt(set, note)
	second, secondReceipt := h.memberReceipt(set, note)
	require.NotEqual(t, first, second, "each offer draws a new id")
	h.tx("owner", "audit", "add-files", firstReceipt, h.edit(secondReceipt, `"deal_id":"1"`, `"deal_id":"2"`)).fails("one set at a time")
	h.tx("owner", "audit", "add-files", h.edit(firstReceipt, `"entry_fee":"0"`, `"entry_fee":"1"`)).fails("the server did not sign")
	h.tx("owner", "audit", "add-files", note).fails("note")
	h.tx("owner", "audit", "add-files", firstReceipt, secondReceipt).ok()
	h.tx("owner", "audit", "add-files", secondReceipt).fails(audit.ErrReceiptUsed.Error())
	h.requireMembersInPages(set, fmt.Sprintf("%x", h.deal(set).File.ID), first, second)

	stranger := strings.Repeat("ab", 32)
	h.run("owner", "query", "audit", "member", set, stranger).fails("does not hold file")
	h.tx("owner", "audit", "drop-files", set, "letter.txt").fails("is not a file id")
	h.tx("owner", "audit", "drop-files", set, first, stranger).fails("does not hold file")
	h.tx("owner", "audit", "demand", set, first, "3-1").fails("nor a range")
	h.tx("owner", "audit", "demand", set, first, "50").fails("has chunks 0 to 49")
	h.tx("owner", "audit", "demand", set, first, "0-8").fails("8 of 8 are left")
	h.tx("owner", "audit", "demand", set, first, "0-7", "--gas-adjustment=20").fails("demand the rest in another transaction")
	h.as("server", "chunk", set).fails("no open demand")
	h.tx("owner", "audit", "demand", set, first, "1-2").ok()
	require.Contains(t, h.run("owner", "query", "audit", "deal", set).ok().stdout, "chunk 2 of file "+first+": unanswered")

	chunk := h.save(h.as("server", "chunk", set, first, "2"))
	h.tx("server", "audit", "hand-over", firstReceipt).fails("is not a chunk with its path")
	h.tx("server", "audit", "hand-over", h.edit(chunk, `"chunk":"2"`, `"chunk":"1"`)).fails("do not lead to the digest")
	h.tx("server", "audit", "hand-over", chunk).ok()
	h.tx("server", "audit", "hand-over", chunk).fails(audit.ErrNoDemand.Error())
	require.Len(t, h.deal(set).OpenDemands(), 1)
}

// requireMembersInPages reads three members, two at a time, by command, REST and gRPC.
func (h hands) requireMembersInPages(set string, want ...string) {
	t := h.t
	list := []string{"query", "audit", "members", set, "--limit=2"}
	text := h.run("owner", list...).ok().stdout
	more := regexp.MustCompile(`--page-key (\S+)`).FindStringSubmatch(text)
	require.NotNil(t, more, text)
	text += h.run("owner", append(list, "--page-key", more[1])...).ok().stdout
	require.Equal(t, want, regexp.MustCompile(`[0-9a-f]{64}`).FindAllString(text, -1))

	conn, err := grpc.NewClient(h.GRPC, grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultCallOptions(grpc.ForceCodec(codec.NewProtoCodec(encoding().Codec.InterfaceRegistry()).GRPCCodec())))
	require.NoError(t, err)
	defer func() { require.NoError(t, conn.Close()) }()
	for name, read := range map[string]func(key []byte) *audit.QueryMembersResponse{
		"REST": func(key []byte) *audit.QueryMembersResponse {
			var page audit.QueryMembersResponse
			h.query("/cumulus/audit/v1/deals/"+set+"/members?pagination.limit=2&pagination.key="+url.QueryEscape(base64.StdEncoding.EncodeToString(key)), &page)
			return &page
		},
		"gRPC": func(key []byte) *audit.QueryMembersResponse {
			page, err := audit.NewQueryClient(conn).Members(t.Context(), &audit.QueryMembersRequest{DealId: h.deal(set).ID, Pagination: &query.PageRequest{Key: key, Limit: 2}})
			require.NoError(t, err)
			return page
		},
	} {
		first := read(nil)
		require.Len(t, first.Members, 2, name)
		last := read(first.Pagination.NextKey)
		require.Empty(t, last.Pagination.NextKey, name)
		var got []string
		for _, member := range append(first.Members, last.Members...) {
			got = append(got, fmt.Sprintf("%x", member.File.ID))
		}
		require.Equal(t, want, got, name)
	}
}
