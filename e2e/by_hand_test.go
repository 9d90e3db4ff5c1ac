package e2e

import (
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	"github.com/stretchr/testify/require"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// hands is a network without daemons, on which a test plays every role.
type hands struct{ *network }

// save writes a command's output to a new file.
func (h hands) save(r result) string { h.t.Helper(); return savedAs(h.t, "file.json", r.ok().stdout) }

// edit copies a file with one change.
func (h hands) edit(path, old, replacement string) string {
	h.t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(h.t, err)
	require.Contains(h.t, string(text), old)
	return savedAs(h.t, "file.json", strings.Replace(string(text), old, replacement, 1))
}

func (h hands) as(role string, args ...string) result {
	h.t.Helper()
	return h.run(role, append([]string{role}, args...)...)
}

func (h hands) tx(role string, args ...string) result {
	h.t.Helper()
	return h.run(role, append(append([]string{"tx"}, args...), "--from", role, "--yes")...)
}

func (h hands) offer(flags ...string) (parcel string) {
	h.t.Helper()
	parcel = filepath.Join(h.t.TempDir(), "parcel")
	h.as("owner", append([]string{"offer", randomFile(h.t, "letter", 5000), parcel, "--rounds=2", "--window=600"}, flags...)...).ok()
	return parcel
}

// create makes a deal of a parcel, and returns its id.
func (h hands) create(parcel string) string {
	h.t.Helper()
	h.tx("owner", "audit", "create-deal", h.save(h.as("server", "receipt", parcel))).ok()
	var totals audit.QueryTotalsResponse
	h.query("/cumulus/audit/v1/totals", &totals)
	return fmt.Sprint(totals.Deals)
}

// open makes a deal and returns its id.
func (h hands) open(flags ...string) string {
	h.t.Helper()
	id := h.create(h.offer(flags...))
	h.tx("auditor", "audit", "open-channel", id).ok()
	return id
}

func (h hands) prove(id, round string) string {
	h.t.Helper()
	return h.save(h.as("server", "prove", id, round, "--wait"))
}

// harm sends a message that penalizes its sender: it is refused, then forced, then told.
func (h hands) harm(id string, fault audit.Fault, role string, args ...string) {
	h.t.Helper()
	args = append([]string{"audit"}, args...)
	h.tx(role, args...).fails("not sent: the chain would rule that " + fault.Reason())
	before := h.deal(id)
	deposit := h.provider(role).Deposit
	h.tx(role, append(args, "--force")...).fails("")
	rulings := h.deal(id).Rulings
	require.Len(h.t, rulings, len(before.Rulings)+1)
	ruling := rulings[len(before.Rulings)]
	require.Equal(h.t, fault, ruling.Fault)
	require.Equal(h.t, deposit.Sub(ruling.Forfeit).String(), h.provider(role).Deposit.String())
	told := h.run("owner", "query", "audit", "deal", id).ok().stdout
	require.Contains(h.t, told, fmt.Sprintf("%s at fault at height %d", role, ruling.Height))
	require.Contains(h.t, told, fault.Reason())
	require.Contains(h.t, told, fmt.Sprintf("owner %sucml, server %sucml, auditor %sucml", ruling.Payout.Owner, ruling.Payout.Server, ruling.Payout.Auditor))
}

func TestByHandManualRunsAsWritten(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{noServer: true, noAuditor: true})
	photo := randomFile(t, "photo.jpg", 300_000)
	letter := filepath.Join(filepath.Dir(photo), "letter.txt")
	require.NoError(t, os.Rename(randomFile(t, "letter.txt", 5000), letter))
	require.Contains(t, n.follow(filepath.Dir(photo), shellBlocks(t, "docs/by-hand.md")...).stdout, audit.FaultWrongQuery.Reason())

	// The daemon takes over a deal that was made by hand.
	n.startDaemon("server")
	deal := n.waitStatus("1", audit.StatusCompleted)
	require.Equal(t, deal.Terms.AuditorFee.String(), deal.Paid.Auditor.String())
	require.Equal(t, deal.Terms.ServerFee.MulRaw(3).Add(deal.Terms.AuditorBond.QuoRaw(2)).String(), deal.Paid.Server.String())
	n.requireFetches("1", photo)

	// It hands over both files of the set. The letter is paid for one period, and its demand once.
	var members audit.QueryMembersResponse
	n.query("/cumulus/audit/v1/deals/2/members", &members)
	set, member, copied := n.deal("2"), members.Members[1], filepath.Join(t.TempDir(), "copy.txt")
	require.EqualValues(t, 4, member.LastPeriod)
	require.Equal(t, set.Terms.ServerFee.MulRaw(2).Add(member.Fee).Add(set.Terms.Set.DemandPrice).String(), set.Paid.Server.String())
	n.requireFetches("2", photo)
	n.run("owner", "owner", "get-member", "2", fmt.Sprintf("%x", member.File.ID), copied).ok()
	require.Equal(t, fileHash(t, letter), fileHash(t, copied))
}

func TestDisputesByHand(t *testing.T) {
	t.Parallel()
	h := hands{startNetwork(t, netOptions{noServer: true, noAuditor: true})}

	for _, suite := range []string{"bls12-381", "succinct", "type-a"} {
		id := h.open("--suite", suite)
		first := h.prove(id, "1")
		h.prove(id, "2")
		h.harm(id, audit.FaultInvalidClose, "auditor", "close-channel", first)
		h.harm(id, audit.FaultInvalidResponse, "server", "respond", h.edit(first, `"number":1`, `"number":2`))
	}

	id := h.open()
	h.harm(id, audit.FaultFalseEvidence, "auditor", "challenge", id, "--evidence", h.prove(id, "2"))
	h.tx("server", "audit", "respond", h.save(h.as("server", "prove", id))).ok()
	require.Equal(t, audit.StatusCompleted, h.deal(id).Status)

	id = h.open()
	query := h.save(h.as("auditor", "query", id, "1", "--wait"))
	wrongSeed := []string{"query", id, "1", "--period=1", "--seed", base64.StdEncoding.EncodeToString(make([]byte, 32))}
	h.as("auditor", wrongSeed...).fails("would cost the auditor its bond")
	h.as("server", "prove", h.save(h.as("auditor", append(wrongSeed, "--force")...))).fails("tx audit complain")
	h.as("server", "prove", h.edit(query, `"number":1`, `"number":2`)).fails("the auditor did not sign")
	h.as("auditor", "verify", query).fails("is it a query file?")
	h.as("auditor", "verify", h.edit(h.prove(id, "1"), `"number":1`, `"number":2`)).fails("answers another query")
	h.tx("server", "audit", "withdraw", h.provider("server").Deposit.String()).fails("locked in deals")
	h.harm(id, audit.FaultFalseComplaint, "server", "complain", query)

	var page audit.QueryDealsResponse
	list := func(flags ...string) {
		page.Reset()
		out := h.run("owner", append([]string{"query", "audit", "deals", "--status=Failed", "--limit=3", "--output=json"}, flags...)...)
		require.NoError(t, encoding().Codec.UnmarshalJSON([]byte(out.ok().stdout), &page))
	}
	list("--party", strings.ToUpper(h.address("server")), "--role=server")
	require.Len(t, page.Deals, 3)
	list("--page-key", base64.StdEncoding.EncodeToString(page.Pagination.NextKey))
	require.Len(t, page.Deals, 1)
	require.Equal(t, id, fmt.Sprint(page.Deals[0].ID))
}

func TestByHandWithTheUsualFlags(t *testing.T) {
	t.Parallel()
	h := hands{startNetwork(t, netOptions{noServer: true, noAuditor: true})}

	parcel := h.offer("--periods=2")
	chunks := filepath.Join(parcel, "chunks.v1")
	whole, err := os.ReadFile(chunks)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(chunks, whole[1:], 0o600))
	h.as("server", "receipt", parcel).fails("was it copied whole?")
	require.NoError(t, os.WriteFile(chunks, append([]byte{whole[0] ^ 1}, whole[1:]...), 0o600))
	h.as("server", "receipt", parcel).fails("a tag is bad")
	require.NoError(t, os.WriteFile(chunks, whole, 0o600))

	// The receipt passes through a Windows shell, which writes UTF-16.
	receipt := savedAs(h.t, "file.json", asPowerShellSaves(h.as("server", "receipt", parcel).ok().stdout))
	h.tx("owner", "audit", "create-deal", receipt, "--gas=auto").ok()
	h.tx("owner", "audit", "create-deal", receipt).fails("receipt already used")

	h.tx("owner", "feegrant", "grant", h.address("owner"), h.address("auditor")).ok()
	owner, auditor := h.balance("owner"), h.balance("auditor")
	h.tx("auditor", "audit", "open-channel", "1", "--fees=700ucml", "--fee-granter", h.address("owner")).ok()
	require.Equal(t, []int64{owner - 700, auditor}, []int64{h.balance("owner"), h.balance("auditor")})

	// Period 1 closes with a transaction signed offline.
	generate := func() string {
		return h.save(h.run("owner", "tx", "audit", "close-channel", h.prove("1", "2"), "--from", h.address("auditor"), "--generate-only"))
	}
	var account authtypes.QueryAccountInfoResponse
	h.query("/cosmos/auth/v1beta1/account_info/"+h.address("auditor"), &account)
	offline := []string{"--offline", "--node=tcp://127.0.0.1:" + fmt.Sprint(h.basePort+98),
		fmt.Sprint("--account-number=", account.Info.AccountNumber), fmt.Sprint("--sequence=", account.Info.Sequence)}
	h.tx("auditor", append([]string{"audit", "close-channel", h.prove("1", "2")}, offline...)...).fails("offline, nothing can tell")
	h.run("owner", "tx", "broadcast", h.save(h.tx("auditor", append([]string{"sign", generate()}, offline...)...))).ok()

	// Period 2 is closed by a grantee.
	h.tx("auditor", "authz", "grant", h.address("owner"), "generic", "--msg-type=/cumulus.audit.v1.MsgCloseChannel").ok()
	h.tx("owner", "authz", "exec", generate(), "--gas=auto", "--gas-adjustment=1.4").ok()
	deal := h.deal("1")
	require.Equal(t, audit.StatusCompleted, deal.Status)
	require.Equal(t, auditor+2*deal.Terms.AuditorFee.Int64(), h.balance("auditor"))
}
