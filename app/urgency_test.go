package app

import (
	"strings"
	"testing"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cosmos/cosmos-sdk/client"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/cosmos/cosmos-sdk/x/authz"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/cosmos/cosmos-sdk/x/feegrant"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por/bls12381"
	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// moveGas is a fair gas limit for any move in the deal of withDeal.
const moveGas = 1_000_000

// withDeal returns a chain on which round 1 of deal 1, of 2 rounds, has just become due.
func withDeal(t *testing.T) *chain {
	c := newChain(t)
	owner, server, auditor := account("owner").String(), account("server").String(), account("auditor").String()
	price, bond := audit.NewPrice(100, 0, 0), coins(1000)[0]
	c.do("server", &audit.MsgRegisterServer{Server: server, Info: audit.ServerInfo{
		ChannelKey: key("server").PubKey().Bytes(), Price: price, Endpoint: "127.0.0.1:1", TLSPin: make([]byte, 32),
	}}, &audit.MsgDeposit{Provider: server, Amount: bond})
	c.do("auditor", &audit.MsgRegisterAuditor{Auditor: auditor, Info: audit.AuditorInfo{
		ChannelKey: key("auditor").PubKey().Bytes(), Price: price,
	}}, &audit.MsgDeposit{Provider: auditor, Amount: bond})

	file := audit.File{ID: make([]byte, 32), Chunks: 16, Sectors: 1, Digest: make([]byte, 32)}
	terms := audit.DefaultTerms(audit.DefaultParams()).Priced(file, price, price)
	terms.Rounds = 2
	fileKey, err := bls12381.Suite().DeriveKey([32]byte{1}, 1)
	require.NoError(t, err)
	receipt, err := audit.SignReceipt(key("server"), testChainID, audit.Offer{
		Owner: owner, Server: server, Auditor: auditor, Terms: terms, File: file, PublicKey: fileKey.PublicKey().Bytes(), OpenFrom: 1, Expiry: 1000,
	})
	require.NoError(t, err)
	c.do("owner", &audit.MsgCreateDeal{Owner: owner, Receipt: receipt})
	c.do("auditor", &audit.MsgOpenChannel{Auditor: auditor, DealID: 1})
	c.block()
	return c
}

func challenge(from string, round uint32) sdk.Msg {
	return &audit.MsgChallenge{Challenger: account(from).String(), DealID: 1, Period: 1, Round: round}
}

func exec(grantee string, msgs ...sdk.Msg) sdk.Msg {
	return new(authz.NewMsgExec(account(grantee), msgs))
}

func TestWhatIsUrgent(t *testing.T) {
	c := withDeal(t)
	c.block() // makes the last round due
	grant, err := authz.NewMsgGrant(account("auditor"), account("server"), authz.NewGenericAuthorization(sdk.MsgTypeURL(&audit.MsgChallenge{})), nil)
	require.NoError(t, err)
	c.do("auditor", grant)
	ctx := c.NewContext(true).WithBlockHeight(c.LastBlockHeight())
	rank := func(msgs ...sdk.Msg) int { return c.rank(ctx, msgs).Rank }

	move, lastRound := challenge("auditor", 1), challenge("auditor", 2)
	require.Positive(t, rank(move))
	require.Greater(t, rank(lastRound), rank(move))
	require.Equal(t, rank(move), rank(lastRound, move), "the least urgent message counts")
	require.Equal(t, rank(lastRound), rank(exec("server", lastRound)), "with a grant")
	require.Equal(t, rank(lastRound), rank(exec("auditor", lastRound)), "on one's own behalf")

	require.Zero(t, rank(send("auditor")))
	require.Zero(t, rank(move, send("auditor")), "with a passenger")
	require.Zero(t, rank(exec("auditor", move, send("auditor"))), "with a wrapped passenger")
	require.Zero(t, rank(challenge("stranger", 1)))
	require.Zero(t, rank(exec("stranger", move)), "without a grant")
	require.Zero(t, rank(exec("stranger", exec("auditor", move))), "wrapped twice")
	require.Zero(t, rank(exec("auditor")), "empty")
}

func TestADemandCountsHoweverItIsWrapped(t *testing.T) {
	demand := &audit.MsgDemand{Owner: account("owner").String()}
	require.True(t, demands([]sdk.Msg{send("owner"), demand}))
	require.True(t, demands([]sdk.Msg{exec("server", send("owner"), exec("stranger", demand))}))
	require.False(t, demands([]sdk.Msg{exec("server", send("owner")), challenge("owner", 1)}))
}

func TestMovesPassAFullMempool(t *testing.T) {
	c := withDeal(t)
	submit := func(from string, msg sdk.Msg, fee int64) ([]byte, uint32) {
		bytes := c.sign(from, []sdk.Msg{msg}, func(b client.TxBuilder) {
			b.SetGasLimit(MaxBlockGas / 3)
			if !neverUrgent(msg) {
				b.SetGasLimit(moveGas)
			}
			b.SetFeeAmount(coins(fee))
		})
		return bytes, c.check(bytes, abci.CheckTxType_New).Code
	}
	admitted := func(from string, msg sdk.Msg, fee int64) []byte {
		t.Helper()
		bytes, code := submit(from, msg, fee)
		require.Zero(t, code)
		return bytes
	}
	refused := func(from string, msg sdk.Msg) {
		t.Helper()
		_, code := submit(from, msg, 1e9)
		require.Equal(t, sdkerrors.ErrMempoolIsFull.ABCICode(), code)
	}
	admitted("stranger", send("stranger"), 1e9)
	admitted("stranger", send("stranger"), 1e9)
	admitted("server", send("server"), 1e9)
	earlier := admitted("auditor", send("auditor"), 0)
	refused("owner", send("owner"))

	owners := admitted("owner", challenge("owner", 1), 0)
	auditors := admitted("auditor", challenge("auditor", 1), 0)
	refused("owner", challenge("owner", 1))

	proposal := c.propose()
	require.Equal(t, [][]byte{owners, earlier, auditors}, proposal[:3])
	require.Zero(t, c.block(proposal...)[0].Code, "a refusal used up no sequence number")
	admitted("owner", send("owner"), 0)
}

// fillOrdinaryRoom leaves room for urgent transactions only.
func (c *chain) fillOrdinaryRoom() {
	for _, from := range []string{"stranger", "stranger", "owner", "auditor"} {
		require.Zero(c.t, c.check(c.sign(from, []sdk.Msg{send(from)}), abci.CheckTxType_New).Code)
	}
	early := c.sign("owner", []sdk.Msg{challenge("owner", 3)})
	require.Zero(c.t, c.check(early, abci.CheckTxType_New).Code)
}

// undecodable answers round 1 with a proof of the right size that is bound to fail.
func undecodable() *audit.MsgRespond {
	size := bls12381.Suite().ProofSize(audit.DefaultTerms(audit.DefaultParams()).Mode.Scheme(), 1)
	return &audit.MsgRespond{Server: account("server").String(), DealID: 1, Period: 1, Round: 1, Proof: make([]byte, size)}
}

func withGas(gas uint64) func(client.TxBuilder) {
	return func(b client.TxBuilder) { b.SetGasLimit(gas) }
}

func TestBloatedMovesAreOrdinary(t *testing.T) {
	c := withDeal(t)
	c.do("owner", challenge("owner", 1))
	c.fillOrdinaryRoom()
	code := func(msg sdk.Msg, edits ...func(client.TxBuilder)) uint32 {
		return c.check(c.sign("server", []sdk.Msg{msg}, edits...), abci.CheckTxType_New).Code
	}
	complaint := func(round uint32, signature int) sdk.Msg {
		return &audit.MsgComplain{Server: account("server").String(), Query: audit.SignedQuery{
			Round: audit.Round{DealID: 1, Period: 1, Number: round, Seed: make([]byte, 32)}, Signature: make([]byte, signature),
		}}
	}
	full := sdkerrors.ErrMempoolIsFull.ABCICode()
	require.Equal(t, full, code(complaint(1, 50_000), withGas(moveGas)), "a long signature")
	require.Equal(t, full, code(complaint(1, 64), withGas(MaxBlockGas)), "a whole block's gas")
	require.Equal(t, full, code(undecodable(), withGas(5*moveGas)), "several times its cost")
	require.Equal(t, full, code(undecodable(), withGas(moveGas), func(b client.TxBuilder) { b.SetMemo(strings.Repeat("x", 3000)) }), "padding")
	require.Zero(t, code(complaint(1, 64), withGas(moveGas)))
	require.Equal(t, full, code(complaint(2, 64), withGas(moveGas)), "a second complaint")
	require.Zero(t, code(undecodable(), withGas(moveGas)))
}

func TestAResponseThatFailedTwiceIsOrdinary(t *testing.T) {
	c := withDeal(t)
	c.do("owner", challenge("owner", 1))
	offer := func() ([]byte, uint32) {
		c.fillOrdinaryRoom()
		bytes := c.sign("server", []sdk.Msg{undecodable()}, withGas(moveGas))
		return bytes, c.check(bytes, abci.CheckTxType_New).Code
	}
	for range 2 {
		bytes, code := offer()
		require.Zero(t, code)
		require.Equal(t, audit.ErrMalformedProof.ABCICode(), c.block(bytes)[0].Code)
	}
	_, code := offer()
	require.Equal(t, sdkerrors.ErrMempoolIsFull.ABCICode(), code)
}

func withFee(fee int64) func(client.TxBuilder) {
	return func(b client.TxBuilder) { b.SetFeeAmount(coins(fee)) }
}

func TestWhatExpiresBetweenBlocksTakesNoRoom(t *testing.T) {
	c := newChain(t)
	soon := blockTime(c.LastBlockHeight() + 1).Add(time.Nanosecond)
	grant, err := feegrant.NewMsgGrantAllowance(&feegrant.BasicAllowance{Expiration: &soon}, account("owner"), account("auditor"))
	require.NoError(t, err)
	c.do("owner", grant)

	whole, dear := withGas(MaxBlockGas), withFee(1e9)
	c.submit("stranger", send("stranger"), whole, dear, func(b client.TxBuilder) { b.SetTimeoutTimestamp(soon) })
	c.submit("auditor", send("auditor"), whole, dear, func(b client.TxBuilder) { b.SetFeeGranter(account("owner")) })
	honest := c.submit("server", send("server"), withFee(1))
	require.Equal(t, [][]byte{honest}, c.propose())
	require.Zero(t, c.block(honest)[0].Code)
}

func TestAMoveWhoseFeeIsSpentFirstGoesAfterThoseThatPay(t *testing.T) {
	c := withDeal(t)
	balance := c.BankKeeper.GetAllBalances(c.NewContext(true), account("owner"))
	drain := c.submit("owner", banktypes.NewMsgSend(account("owner"), account("stranger"), balance))
	free := c.submit("owner", challenge("owner", 1), withGas(moveGas), withFee(1e9))
	honest := c.submit("auditor", challenge("auditor", 1), withGas(moveGas), withFee(1))
	require.Equal(t, [][]byte{honest, drain, free}, c.propose())
	results := c.block(honest, drain, free)
	require.Zero(t, results[0].Code)
	require.Equal(t, sdkerrors.ErrInsufficientFunds.ABCICode(), results[2].Code)
}
