package e2e

import (
	"crypto/sha256"
	"fmt"
	"slices"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/app"
	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/por/succinct"
	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// A zeroSet is a set whose parties are all wallets, and whose chunks and tags are all zeros. Its server can
// answer demands, but could make no proof, so its first round and its deadlines lie beyond the end of any test.
type zeroSet struct {
	id            uint64
	owner, server *wallet
	file          audit.File
	gas           audit.Gas
}

const zeroSectors = 4096

var (
	zeroChunk  = make([]byte, zeroSectors*succinct.Suite().SectorSize())
	zeroTag    = make([]byte, succinct.Suite().TagSize())
	zeroLeaves = slices.Repeat([]merkle.Hash{merkle.Leaf(zeroChunk, zeroTag)}, audit.MaxDemands)
)

func zeroFile(name string) audit.File {
	var tree merkle.Tree
	for _, leaf := range zeroLeaves {
		tree.Add(leaf)
	}
	id, digest := sha256.Sum256([]byte(name)), tree.Root()
	return audit.File{ID: id[:], Chunks: tree.Len(), Sectors: zeroSectors, Digest: digest[:]}
}

var walletPrice = audit.NewPrice(100, 0, 0)

func (w *wallet) asAuditor() sdk.Msg {
	return &audit.MsgRegisterAuditor{Auditor: w.String(), Info: audit.AuditorInfo{
		ChannelKey: w.key.PubKey().Bytes(), Price: walletPrice, Features: audit.FeaturesAt(audit.Version3),
	}}
}

// openZeroSet registers the providers too. The owner may be her own auditor.
func (n *network) openZeroSet(owner, server, auditor *wallet, changes ...func(*audit.Terms)) zeroSet {
	n.t.Helper()
	deposit := sdk.NewInt64Coin(app.Denom, 1_000_000)
	n.commit(server, &audit.MsgRegisterServer{Server: server.String(), Info: audit.ServerInfo{
		ChannelKey: server.key.PubKey().Bytes(), Price: walletPrice, Features: audit.FeaturesAt(audit.Version3),
		Endpoint: loopback(n.basePort + 98), TLSPin: make([]byte, sha256.Size), // Nothing listens there.
	}}, &audit.MsgDeposit{Provider: server.String(), Amount: deposit})
	n.commit(auditor, auditor.asAuditor(), &audit.MsgDeposit{Provider: auditor.String(), Amount: deposit})

	file := zeroFile(server.String())
	terms := audit.DefaultTerms(audit.DefaultParams()).AsSet(math.OneInt())
	terms.Periods, terms.Rounds, terms.Interval, terms.Window, terms.Set.MaxDemands = 2, 2, 10_000, 10_000, audit.MaxDemands
	for _, change := range changes {
		change(&terms)
	}
	terms = terms.Priced(file, walletPrice, walletPrice)
	key, err := succinct.Suite().DeriveKey([32]byte{1}, zeroSectors)
	require.NoError(n.t, err)
	receipt, err := audit.SignReceipt(server.key, n.ChainID, audit.Offer{
		Owner: owner.String(), Server: server.String(), Auditor: auditor.String(), Terms: terms, File: file,
		PublicKey: key.PublicKey().Bytes(), Expiry: n.height() + 1000,
	})
	require.NoError(n.t, err)
	n.commit(owner, &audit.MsgCreateDeal{Owner: owner.String(), Receipt: receipt})

	var deals audit.QueryDealsResponse
	eventually(n.t, "the set in its server's list", func() bool {
		n.query(fmt.Sprint("/cumulus/audit/v1/deals?party=", server), &deals)
		return len(deals.Deals) > 0
	})
	require.Len(n.t, deals.Deals, 1)
	id := deals.Deals[0].ID
	n.commit(auditor, &audit.MsgOpenChannel{Auditor: auditor.String(), DealID: id})
	return zeroSet{id: id, owner: owner, server: server, file: file, gas: audit.GasOf(terms, file)}
}

// demandOf demands count chunks of a set's file, from the first on.
func demandOf(owner *wallet, id uint64, file audit.File, first, count uint64) *audit.MsgDemand {
	msg := &audit.MsgDemand{Owner: owner.String(), DealID: id, FileID: file.ID}
	for i := range count {
		msg.Chunks = append(msg.Chunks, first+i)
	}
	return msg
}

func (s zeroSet) demand(first, count uint64) *audit.MsgDemand {
	return demandOf(s.owner, s.id, s.file, first, count)
}

func (s zeroSet) handOver(chunk uint64) *audit.MsgHandOver {
	msg := &audit.MsgHandOver{Server: s.server.String(), DealID: s.id, FileID: s.file.ID, Chunk: chunk, Data: zeroChunk, Tag: zeroTag}
	for _, hash := range merkle.Path(zeroLeaves, chunk) {
		msg.Path = append(msg.Path, hash[:])
	}
	return msg
}
