package tree_test

import (
	"math"
	"slices"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement/placementtest"
)

// troubleSets does one of the things that happen only to a vault of format 2.
func (m *model) troubleSets() {
	[]func(){m.moveToSets, m.harmMember, m.withdrawDeposit, m.stopAuditor, m.outliveDeals, m.keepTwiceAtOnce}[m.random.IntN(6)]()
}

func (m *model) state() placement.State {
	state, err := m.network.Client.CurrentState(m.t.Context())
	require.NoError(m.t, err)
	return state
}

// moveToSets moves some of the volumes of format 1, so that the vault has both kinds of share.
func (m *model) moveToSets() {
	for _, v := range shares.Unmoved(m.state()) {
		if v.Whole && m.random.IntN(3) > 0 {
			m.attempt(m.main, "move "+v.ID.String(), true, func() error { return m.main.Client.Move(m.t.Context(), v.ID, nil) })
		}
	}
}

// harmMember makes one server lose or spoil a single share.
func (m *model) harmMember() {
	if len(m.harmed) == 2 {
		m.keep()
	}
	volumes := slices.DeleteFunc(m.state().Placements(), func(p *placement.Placement) bool { return !p.OnSets || p.State != placement.Live })
	if len(volumes) == 0 {
		return
	}
	p := volumes[m.random.IntN(len(volumes))]
	member, way := p.Shares[m.random.IntN(p.Spread.N)][0], m.random.IntN(4)
	m.logf("harm a share of %s on %s in way %d", p.ID, member.Server, way)
	if m.harmed, m.faults = append(m.harmed, member.Server), m.faults+1; way == 3 {
		m.network.Delete(member)
	} else {
		m.network.Rot(member, placementtest.Discovery(way), 0)
	}
	require.NoError(m.t, m.pass(m.network.Client))
}

// withdrawDeposit has a server that has signed for a share withdraw its deposit before the transaction.
func (m *model) withdrawDeposit() {
	m.keep()
	m.faults++
	var signer string
	withdrawn := false
	m.nextCrash = func(call placementtest.Call) bool {
		if call.Method == "Sign" && !withdrawn {
			signer = call.Server
		} else if call.Method == "Add" && !withdrawn {
			withdrawn = true
			m.network.Set(signer, placementtest.Bondless)
		}
		return false
	}
	if m.put(m.main); withdrawn {
		m.network.Set(signer, placementtest.Honest)
	}
}

// stopAuditor gets an auditor dismissed from its deals, and writes meanwhile.
func (m *model) stopAuditor() {
	m.flush(false)
	m.keep()
	m.faults++
	auditor := m.network.Auditors[m.random.IntN(len(m.network.Auditors))]
	m.logf("auditor %s stops", auditor)
	m.network.Set(auditor, placementtest.Down)
	m.network.Advance(2 * placementtest.Period)
	m.put(m.main)
	m.network.Set(auditor, placementtest.Honest)
}

// outliveDeals waits until the first deal is due, is in its last period or has just ended. It then writes before any upkeep.
func (m *model) outliveDeals() {
	m.flush(false)
	m.keep()
	state, first := m.state(), int64(math.MaxInt64)
	for _, p := range state.Placements() {
		for _, deals := range p.Shares {
			if p.State == placement.Live && len(deals) > 0 {
				first = min(first, deals[0].End)
			}
		}
	}
	if first == math.MaxInt64 {
		return
	}
	m.faults++
	wait := state.TimeUntil(first) + []time.Duration{-20 * 24 * time.Hour, -placementtest.Period / 2, 24 * time.Hour}[m.random.IntN(3)]
	m.logf("wait %s for the deals to run out", wait)
	m.network.Advance(wait)
	m.put(m.main)
	m.attempt(m.main, "upkeep", true, func() error { return m.pass(m.main.Client) })
	m.keep()
}

// keepTwiceAtOnce runs a steward's whole pass in the middle of the main home's, while a server fails.
func (m *model) keepTwiceAtOnce() {
	m.harmServer()
	steps := m.random.IntN(400)
	m.nextCrash = func(placementtest.Call) bool {
		if steps--; steps == -1 {
			require.NoError(m.t, m.pass(m.network.Twin().Client))
		}
		return false
	}
	m.attempt(m.main, "two upkeeps", false, func() error { return m.pass(m.main.Client) })
}
