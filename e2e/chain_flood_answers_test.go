package e2e

import (
	"context"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/cumulusnet/cumulus/app"
	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// The flood runs on small blocks and a small mempool, so that a stock of answers which takes seconds to gather
// is several times what CometBFT can hold, and fills blocks for longer than a window.
const (
	smallBlockGas = 30_000_000
	smallMempool  = 8 << 20

	hoarders = 4
	// Each hoarder demands hoardBatch chunks at a time, so that together they just use up the budget for demands.
	hoardBatch = 14
	hoardSize  = 4 * hoardBatch
	// promptBlocks is the age of a demand beyond which the mempool takes its answer for one that was held back.
	promptBlocks = 20
)

// demandGas is a gas limit for demanding count chunks.
func demandGas(gas audit.Gas, count uint64) uint64 { return count*gas.HandOver() + 300_000 }

// gatherAnswers opens sets whose owners demand chunks of their own servers, which do not answer yet.
func (n *network) gatherAnswers() (sets []zeroSet) {
	wallets := n.fundWallets(2 * hoarders)
	for i := range hoarders {
		sets = append(sets, n.openZeroSet(wallets[2*i], wallets[2*i+1], wallets[2*i]))
	}
	for first := uint64(0); first < hoardSize; first += hoardBatch {
		for _, set := range sets {
			n.commitWith(set.owner, demandGas(set.gas, hoardBatch), 0, set.demand(first, hoardBatch))
		}
	}
	return sets
}

// shrink restarts the network from an export, with small blocks and a small mempool, and starts its daemons.
func (n *network) shrink() {
	n.stop()
	genesis, limit := n.run("validator0", "export").ok().stdout, fmt.Sprintf(`"%d"`, app.MaxBlockGas)
	before, after, found := strings.Cut(genesis, `"max_gas":`)
	require.True(n.t, found)
	n.replaceGenesis([]byte(before + `"max_gas":` + strings.Replace(after, limit, fmt.Sprintf(`"%d"`, smallBlockGas), 1)))
	n.configureNode("validator0", map[string]string{"max_txs_bytes": fmt.Sprint(smallMempool)})
	n.options.noServer, n.options.noAuditor = false, false
	n.resume()
}

// releaseAnswers offers the held-back answers and further demands as fast as the node takes them, until the test ends.
// They outbid the daemons, and each answer asks for as much gas as an urgent transaction may.
// It returns once the node has refused an answer for lack of room.
func (n *network) releaseAnswers(sets []zeroSet) {
	var refusals atomic.Int64
	stop, cancel := context.WithCancel(context.Background())
	group, ctx := errgroup.WithContext(stop)
	n.t.Cleanup(func() {
		cancel()
		if err := group.Wait(); err != nil {
			require.ErrorIs(n.t, err, context.Canceled)
		}
	})
	node := n.rpc(n.Nodes[0])
	send := func(w *wallet, gas, from, to uint64, msg func(chunk uint64) sdk.Msg) {
		group.Go(func() error {
			for chunk := from; chunk < to; {
				taken, err := w.offer(ctx, node, gas, int64(gas), msg(chunk))
				switch {
				case err != nil:
					return err
				case taken != nil:
					chunk++
				default:
					refusals.Add(1)
					time.Sleep(50 * time.Millisecond)
				}
			}
			return nil
		})
	}
	for _, set := range sets {
		send(set.server, 3*set.gas.HandOver(), 0, hoardSize, func(chunk uint64) sdk.Msg { return set.handOver(chunk) })
		send(set.owner, demandGas(set.gas, 1), hoardSize, 2*hoardSize, func(chunk uint64) sdk.Msg { return set.demand(chunk, 1) })
	}
	eventually(n.t, "a refusal", func() bool { return refusals.Load() > 0 || ctx.Err() != nil })
}

// eachMessage calls visit for every message in the blocks from one height to another, whose transactions must all have succeeded.
func (n *network) eachMessage(from, to int64, visit func(height int64, msg sdk.Msg)) {
	node := n.rpc(n.Nodes[0])
	for height := from; height <= to; height++ {
		block, err := node.Block(n.t.Context(), &height)
		require.NoError(n.t, err)
		results, err := node.BlockResults(n.t.Context(), &height)
		require.NoError(n.t, err)
		for i, encoded := range block.Block.Txs {
			tx, err := encoding().TxConfig.TxDecoder()(encoded)
			require.NoError(n.t, err)
			require.Zero(n.t, results.TxsResults[i].Code, results.TxsResults[i].Log)
			for _, msg := range tx.GetMsgs() {
				visit(height, msg)
			}
		}
	}
}

// Servers that deal with themselves send all the answers that they have held back, and go on demanding. Meanwhile
// an owner demands full chunks of the real server as fast as the node lets her, and the real auditor closes period after period.
func TestFloodOfDemandsAndAnswersMakesNobodyLate(t *testing.T) {
	t.Parallel()
	const demanded, perDemand = 24, 2
	h := hands{startNetwork(t, netOptions{noServer: true, noAuditor: true})}
	hoards := h.gatherAnswers()
	gathered := h.height()

	parcel := filepath.Join(t.TempDir(), "parcel")
	server, auditor := "--server="+h.address("server"), "--auditor="+h.address("auditor")
	h.as("owner", "offer", randomFile(t, "large", 24<<20), parcel, server, auditor, "--set", "--periods=2", "--rounds=2", "--interval=2000", "--window=50").ok()
	setID := h.create(parcel)
	h.tx("auditor", "audit", "open-channel", setID).ok()
	set := h.deal(setID)
	require.EqualValues(t, zeroSectors, set.File.Sectors)

	h.shrink()
	plainID := h.put(randomFile(t, "letter", 5000), server, auditor, "--periods=1000", "--rounds=2", "--interval=3", "--window=20")
	h.waitStatus(plainID, audit.StatusActive)
	h.waitHeight(gathered + promptBlocks)
	owner, gas := h.walletOf("owner"), demandGas(audit.GasOf(set.Terms, set.File), perDemand)

	h.releaseAnswers(hoards)
	start := h.height() + 1
	var last []byte
	for first := uint64(0); first < demanded; first += perDemand {
		last = h.submit(owner, gas, 2*int64(gas), demandOf(owner, set.ID, set.File, first, perDemand))
	}
	require.Zero(t, h.awaitTx(h.RPC, last).Code)
	h.waitDeal(setID, "the last answer", func(d audit.Deal) bool { return len(d.OpenDemands()) == 0 })
	end := h.height()
	require.Empty(t, h.deal(setID).Rulings)
	require.Empty(t, h.deal(plainID).Rulings)

	// amidFlood counts the honest answers that came before the last of the held-back ones.
	var answers, amidFlood, closes, heldBack int
	var slowest, lastAnswer int64
	demandedAt := map[uint64]int64{}
	h.eachMessage(start, end, func(height int64, msg sdk.Msg) {
		switch msg := msg.(type) {
		case *audit.MsgDemand:
			for _, chunk := range msg.Chunks {
				if msg.DealID == set.ID {
					demandedAt[chunk] = height
				}
			}
		case *audit.MsgHandOver:
			if msg.DealID == set.ID {
				answers, slowest, lastAnswer = answers+1, max(slowest, height-demandedAt[msg.Chunk]), height
			} else {
				heldBack, amidFlood = heldBack+1, answers
			}
		case *audit.MsgCloseChannel:
			require.Equal(t, plainID, strconv.FormatUint(msg.DealID, 10))
			closes++
		}
	})
	t.Logf("in %d blocks: %d held-back answers, %d closes, and %d honest answers, %d of them amid the flood, the slowest after %d blocks",
		lastAnswer-start+1, heldBack, closes, answers, amidFlood, slowest)
	require.Equal(t, demanded, answers)
	require.GreaterOrEqual(t, closes, 2)
	require.Greater(t, heldBack, demanded, "the flood was too thin to show anything")
	// How many depends on how soon the owner gets her demands in, which the budget for demands and this machine's load decide.
	require.GreaterOrEqual(t, amidFlood, perDemand, "the honest answers waited for the end of the flood")
}
