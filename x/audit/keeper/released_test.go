package keeper_test

import (
	"crypto/sha256"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// playOlderRules sends what a state of version 1 or 2 knows, and some of what it
// must refuse. It reaches every block hook.
func playOlderRules(c *chain, version uint64) {
	c.t.Helper()
	c.send(server.registerAs(types.PartyServer, 3))
	c.send(auditor.registerAs(types.PartyAuditor, 1, 1))
	c.govern(&types.MsgRegisterAuditor{Auditor: governance.String(), Info: types.AuditorInfo{ChannelKey: auditor.channel.PubKey().Bytes()}})
	c.together(server.withdraw(5), server.deposit(5))
	c.send(c.createDeal(c.offer(func(o *types.Offer) { o.Terms.Samples = 0 })))
	c.propose()
	suites := []string{"bls12-381/private", "type-a/plain", "succinct/private"}
	for _, scheme := range suites[:version+1] {
		d := c.start(schemes()[scheme])
		d.due(2)
		c.together(d.challenge(owner, 1), d.object(2, d.badProof(2)))
		c.together(d.respond(1), d.respond(2))
		d.settle()
		d.dismiss()
		d.answerChain()
	}
	silent := c.start()
	c.resize(silent.blockFor()-1, roomyBytes)
	c.resize(20*silent.blockFor(), 1<<20-1)
	c.through(silent.state().CloseDeadline() + window)
	silent.requireFaults(types.FaultNoClose, types.FaultNoResponse)
	if version == types.Version2 {
		c.govern(&types.MsgRegisterAuditor{Auditor: governance.String(), Info: auditor.registerAs(types.PartyAuditor, 3).(*types.MsgRegisterAuditor).Info})
		d := c.start(withNotice(9, 1))
		c.together(d.end(), server.retire(types.PartyServer, false))
		d.settle()
		d.settle()
		c.through(c.height + 6)
	}
}

// Each digest covers the app hash of every block, and the code, gas and response of
// every transaction. They were recorded by running this test on the release 3bc978a.
// A binary that gets others would split from a network that has not been upgraded.
func TestOlderVersionsRunExactlyAsReleased(t *testing.T) {
	type release struct {
		version uint64
		edits   []func(*genesis)
		digest  string
	}
	cases(t, map[string]release{
		"version 1": {types.Version1, []func(*genesis){version1}, "d375933e2d49058d338c8b9a661425fce6c0027bf0ce3bd0b1507f0de58ac5c6"},
		"version 2": {types.Version2, []func(*genesis){version2, keeping(5)}, "7b9983fac3a3c3ee41ed47750424f03d16453e548dcc0db4cd7218ecc476fcf4"},
	}, func(t *testing.T, r release) {
		c, hash := newChain(t, r.edits...), sha256.New()
		playOlderRules(c, r.version)
		for _, b := range c.history {
			hash.Write(b.response.AppHash)
			for _, tx := range b.response.TxResults {
				hash.Write(fmt.Appendln(nil, tx.Code, tx.GasWanted, tx.GasUsed, tx.Data))
			}
		}
		require.Equal(t, r.digest, fmt.Sprintf("%x", hash.Sum(nil)))
	})
}
