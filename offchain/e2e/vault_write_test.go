package e2e

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/testproxy"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/layout3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const smallFile = 1000

// requireCloseAbove requires that a quote covers a charge, and is at most a tenth more.
func (n *network) requireCloseAbove(what string, quoted, charged int64) {
	n.Helper()
	n.Logf("%s: %d quoted, %d charged", what, quoted, charged)
	assert.Positive(n, charged, what)
	assert.GreaterOrEqual(n, quoted, charged, what)
	assert.LessOrEqual(n, quoted, charged+charged/10, what)
}

// gasFees sums what an account has paid for its transactions from a sequence on.
func (n *network) gasFees(address string, from uint64) (total int64) {
	for sequence, end := from, n.transactions(address); sequence < end; sequence++ {
		n.eventually("the node's index", func() bool {
			fee, err := n.owner.Chain.FeePaid(n.Context(), address, sequence)
			total += fee.AmountOf(n.Denom).Int64()
			return err == nil
		})
	}
	return total
}

// amountsIn returns the two numbers that a pattern finds in a text.
func (n *network) amountsIn(text, pattern string) (first, second int64) {
	n.Helper()
	found := regexp.MustCompile(pattern).FindStringSubmatch(text)
	require.NotNil(n, found, text)
	first, firstErr := strconv.ParseInt(found[1], 10, 64)
	second, secondErr := strconv.ParseInt(found[2], 10, 64)
	require.NoError(n, errors.Join(firstErr, secondErr))
	return first, second
}

// requireQuoteHolds puts a file, and compares what the vault's account pays with the quote that the command has shown.
// It returns that quote, and the fees in it.
func (v vault) requireQuoteHolds(name string, size int) (shown string, fees int64) {
	account := v.parts.Client.Account()
	balance, sequence := v.balance(account), v.transactions(account)
	shown = v.run("put", v.file(name, size), name).stderr.String()
	fees, gas := v.amountsIn(shown, `at most (\d+)ucml, and up to (\d+)ucml for gas`)
	paidForGas := v.gasFees(account, sequence)
	v.requireCloseAbove("the fees of "+name, fees, balance-v.balance(account)-paidForGas)
	v.requireCloseAbove("the gas of "+name, gas, paidForGas)
	return shown, fees
}

// requireBonds requires that the chain has a bond of so many fees for each share of a volume.
func (v vault) requireBonds(volume *placement.Placement, periods int64) {
	v.Helper()
	for _, holder := range v.holders(volume) {
		member, err := v.owner.Chain.Member(v.Context(), holder.ID, holder.File)
		require.NoError(v, err)
		require.Positive(v, member.Fee.Int64())
		require.Equal(v, periods*member.Fee.Int64(), member.Bond.Int64())
	}
}

// awaitPolicyDeal waits for the end of the deal that carries the policy, after which no refund blurs a balance.
func (v vault) awaitPolicyDeal() {
	v.waitDeal(v.state().Checkpoint.Policy, "its end", func(d types.Deal) bool { return d.Status.Ended() })
}

func smallWriteIsOneTransaction(n *network, servers []*tappedServer) {
	v := n.newVault("4/6", servers)
	v.awaitPolicyDeal()
	first, firstFees := v.requireQuoteHolds("first", smallFile)
	small, smallFees := v.requireQuoteHolds("small", smallFile)
	forData, forSets := n.amountsIn(first, `The data adds (\d+)ucml\. The other (\d+)ucml open sets`)
	require.Equal(n, firstFees, forData+forSets)
	require.InEpsilon(n, smallFees, forData, 0.1, "the data costs as much as in a write that opens no set")
	require.Contains(n, small, "That is all that it adds")
	v.requireQuoteHolds("larger", 3<<20)

	// One top-up of an empty account lasts for the writes after it.
	v.run("withdraw")
	v.put("with a top-up", smallFile)
	account, main := v.parts.Client.Account(), n.Addresses["owner"]
	sequence, mainSequence := n.transactions(account), n.transactions(main)
	v.put("last", smallFile)
	require.Equal(n, []uint64{sequence + 1, mainSequence}, []uint64{n.transactions(account), n.transactions(main)})
	var found struct {
		Txs []struct {
			GasUsed int64 `json:"gas_used,string"`
			Tx      struct {
				Body struct {
					Messages []struct {
						Type string `json:"@type"`
					}
				}
			}
		}
	}
	n.eventually("the node's index", func() bool {
		n.spawn(v.home, "", "query", "txs", "--query", fmt.Sprintf("tx.acc_seq='%s/%d'", account, sequence), "--output=json").ok().decode(&found)
		return len(found.Txs) == 1
	})
	write := found.Txs[0]
	n.Logf("a small write takes %d gas", write.GasUsed)
	require.Less(n, write.GasUsed, int64(800_000))
	require.Len(n, write.Tx.Body.Messages, 6)
	for _, message := range write.Tx.Body.Messages {
		require.Equal(n, sdk.MsgTypeURL(&types.MsgAddFiles{}), message.Type)
	}
	require.Len(n, v.state().Sets, 6)
	v.recovered().requireHolds("last", smallFile)

	v.requireBonds(v.newest(), 7)
	v.run("init", "--bond=3")
	v.requireBonds(v.put("with a lower bond", smallFile), 3)
}

func writePassesBadSets(n *network, servers []*tappedServer) {
	v := n.newVault("1/2", servers[:2])
	ending := v.openSet(servers[0], schedule{periods: 1, rounds: 4, interval: 10_000, window: longWindow})
	dismissed := v.openSet(servers[1], schedule{periods: 100, rounds: 100, interval: 10, window: longWindow})
	n.dismissAuditor(servers[1], dismissed)

	volume := v.put("file", smallFile)
	members := v.holders(volume)
	require.NotEqual(n, ending.ID, v.on(servers[0], members).ID)
	before := v.on(servers[1], members)
	require.Equal(n, dismissed.ID, before.ID)

	// Upkeep then gets the share an auditor again.
	done := v.keep()
	require.Equal(n, []any{"ok", 1, 0}, []any{done.Health, done.Renewed, done.Rebuilt})
	after := v.on(servers[1], v.holders(volume))
	require.Equal(n, before.File, after.File)
	require.False(n, after.Dismissed)
	require.True(n, n.deal(dismissed.ID).UnderNotice())
	v.requireHolds("file", smallFile)
}

// dismissAuditor has a set's server complain of a query that the auditor has signed with the wrong seed.
func (n *network) dismissAuditor(s *tappedServer, set types.Deal) {
	key, err := daemon.LoadChannelKey(n.Home("auditor"), "auditor")
	require.NoError(n, err)
	query, err := types.SignQuery(key, n.ChainID, types.Round{DealID: set.ID, Period: 1, Number: 1, Seed: make([]byte, 32)})
	require.NoError(n, err)
	sender := n.sender(s.name)
	n.eventually("a complaint, once the round is due", func() bool {
		_, err := sender.Send(n.Context(), &types.MsgComplain{Server: s.Address, Query: query})
		return err == nil
	})
	require.True(n, n.deal(set.ID).AuditorDismissed)
}

func writePassesAWithdrawal(n *network, servers []*tappedServer) {
	const size = 2 << 20
	servers = servers[:4]
	v, leaving := n.newVault("2/3", servers), servers[1]
	v.on(leaving, v.holders(v.put("first", smallFile)))

	// All receipts are signed and have passed the simulation when the transaction reaches the node.
	sender, free := n.sender(leaving.name), sdk.NewCoin(n.Denom, n.provider(leaving.Address).Free())
	withdraw := sync.OnceValue(func() error {
		_, err := sender.Send(n.Context(), &types.MsgWithdraw{Provider: leaving.Address, Amount: free})
		return err
	})
	node := testproxy.New(n.T, strings.Replace(n.RPC, "tcp://", "http://", 1))
	node.Set(func(_ context.Context, call testproxy.Call) *testproxy.Reply {
		if call.Sends(&types.MsgAddFiles{}) && withdraw() != nil {
			return nil
		}
		return call.Forward()
	})
	moved := measure(servers, func() { v.requireAvoids(leaving, v.put("second", size, "--node", node.URL)) })
	require.NoError(n, withdraw())
	_, err := sender.Send(n.Context(), &types.MsgDeposit{Provider: leaving.Address, Amount: free})
	require.NoError(n, err)
	for i, s := range servers {
		require.EqualValues(n, 1, moved[i].received/layout3.StoredSize(size/2), "the shares that %s was sent", s.name)
	}
	v.requireHolds("second", size)
}

// largeShare is several of a server's packs, and more than the buffers between an owner and a server.
const largeShare = 32 << 20

// stallInMidUpload starts a put of a volume with two shares of largeShare, and returns once a server has stored a part of its share and gets no more.
func (v vault) stallInMidUpload(s *tappedServer, file string) (put *command) {
	packs := func() int {
		paths, err := filepath.Glob(filepath.Join(s.Home, "store", "v1", "*", "*.pack"))
		require.NoError(v, err)
		return len(paths)
	}
	before := packs()
	s.stallAfter(largeShare * 3 / 4)
	v.Cleanup(func() { s.gate.Store(0) })
	put = v.begin("put", file, filepath.Base(file))
	v.eventually("a stalled upload", func() bool { return s.atGate() && packs() >= before+2 })
	return put
}

func killedPutResumes(n *network, servers []*tappedServer) {
	servers = servers[:2]
	v := n.newVault("1/2", servers)
	v.put("first", smallFile)
	file := v.file("large", largeShare)
	v.stallInMidUpload(servers[0], file).kill()
	servers[0].gate.Store(0)
	require.Len(n, v.state().Volumes, 1)

	moved := measure(servers, func() { v.run("put", file, "large") })
	n.Logf("the resumed put sent %d of %d bytes", moved[0].received, largeShare)
	require.Less(n, moved[0].received, int64(largeShare*3/4))
	require.Len(n, v.state().Volumes, 2)
	v.recovered().requireHolds("large", largeShare)
}

func deadServerIsReplaced(n *network, servers []*tappedServer) {
	servers = servers[:3]
	v, dying := n.newVault("1/2", servers), servers[0]
	v.put("first", smallFile)
	moved := measure(servers, func() {
		put := v.stallInMidUpload(dying, v.file("large", largeShare))
		n.kill(dying.name)
		dying.gate.Store(0)
		require.Contains(n, put.ok().stderr.String(), "needs another server")
	})
	require.NoError(n, os.RemoveAll(filepath.Join(dying.Home, "store")))
	v.requireAvoids(dying, v.newest())
	require.Less(n, moved[1].received, int64(largeShare*5/4), "the other server got its share again")
	v.recovered().requireHolds("large", largeShare)
}
