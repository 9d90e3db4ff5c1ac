package auditor

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// A period of four rounds, due at 200, 300, 400 and T = 500, with a window of 80.
func newView(height int64, rounds map[uint32]roundState, challenges ...types.Challenge) view {
	v := view{height: height, rounds: make([]roundState, 5), deal: types.Deal{
		Status: types.StatusActive, Owner: "owner", Server: "server", Auditor: "auditor", Period: 1, PeriodStart: 100,
		Terms: types.Terms{Rounds: 4, Interval: 100, Window: 80}, Challenges: challenges,
	}}
	for round, state := range rounds {
		v.rounds[round] = state
	}
	return v
}

func TestThriftKeepsOnlyTheMovesThatProtectTheBond(t *testing.T) {
	ok, bad := roundState{standing: passed}, roundState{standing: failed}
	for name, c := range map[string]struct {
		view          view
		full, thrifty move
	}{
		"an earlier round fails": {newView(500, map[uint32]roundState{1: bad, 2: ok, 3: ok, 4: ok}), move{challenge: 1}, move{close: true}},
		"the last round fails":   {newView(500, map[uint32]roundState{4: bad}), move{challenge: 4}, move{challenge: 4}},
		"the server is challenged": {
			newView(540, map[uint32]roundState{1: ok, 2: ok, 3: ok, 4: ok}, types.Challenge{Round: 4, Height: 500}), move{close: true}, move{},
		},
	} {
		v := c.view
		v.deal.Terms.Suite, v.deal.File.Sectors = types.SuiteBLS12381, 1
		require.Equal(t, c.full, v.next(), name)
		require.Equal(t, c.full != c.thrifty, v.spareGas(c.full) > 0, name)
		v.thrifty = true
		require.Equal(t, c.thrifty, v.next(), name)
	}
}

func TestPlan(t *testing.T) {
	type rounds = map[uint32]roundState
	ok, bad := roundState{standing: passed}, roundState{standing: failed}
	owed := func(since, ended int64) roundState { return roundState{asked, since, ended} }
	mine := func(round uint32, height, answered int64) types.Challenge {
		return types.Challenge{Round: round, Challenger: types.PartyAuditor, Height: height, AnsweredHeight: answered}
	}
	for name, c := range map[string]struct {
		view    view
		last    bool
		earlier uint32
		move    move
	}{
		"nothing is due":                    {view: newView(199, nil)},
		"a round falls due":                 {view: newView(200, nil), earlier: 1},
		"a round is tried once a block":     {view: newView(205, rounds{1: owed(200, 205)})},
		"a hiccup is not challenged":        {view: newView(239, rounds{1: owed(200, 238)}), earlier: 1},
		"half a window of silence is":       {view: newView(240, rounds{1: owed(200, 240)}), move: move{challenge: 1}},
		"so is a stall":                     {view: newView(240, rounds{1: owed(200, 0)}), earlier: 1, move: move{challenge: 1}},
		"our own backlog is not":            {view: newView(290, rounds{1: {checking, 200, 0}}), earlier: 1},
		"our own downtime is not":           {view: newView(450, nil), earlier: 1},
		"a bad proof is challenged at once": {view: newView(200, rounds{1: bad}), move: move{challenge: 1}},
		"one open challenge is enough":      {view: newView(300, rounds{1: bad, 2: bad}, mine(1, 290, 0))},
		"an answer restarts the count":      {view: newView(360, rounds{2: owed(300, 360)}, mine(1, 290, 330))},
		"and it runs out again":             {view: newView(370, rounds{2: owed(300, 370)}, mine(1, 290, 330)), move: move{challenge: 2}},
		"no third challenge":                {view: newView(400, rounds{3: bad}, mine(1, 201, 203), mine(2, 301, 303))},
		"the last round needs no quota":     {view: newView(500, rounds{4: bad}, mine(1, 201, 203), mine(2, 301, 303)), move: move{challenge: 4}},

		"after downtime the last round is first": {view: newView(505, nil), last: true},
		"then the others":                        {view: newView(505, rounds{4: ok}), earlier: 1},
		"but only for a quarter of the window":   {view: newView(520, rounds{4: ok}), earlier: 1, move: move{close: true}},
		"an honest period closes at once":        {view: newView(500, rounds{1: ok, 2: ok, 3: ok, 4: ok}), move: move{close: true}},
		"a bad round goes before the close":      {view: newView(500, rounds{1: ok, 2: ok, 3: bad, 4: ok}), move: move{challenge: 3}},
		"until time is short":                    {view: newView(530, rounds{1: ok, 2: ok, 3: bad, 4: ok}), move: move{close: true}},
		"unless the bond is safe":                {view: newView(570, rounds{1: ok, 2: ok, 3: bad, 4: ok}, mine(4, 531, 0)), move: move{challenge: 3}},
		"so does a withheld one": {
			view: newView(520, rounds{1: ok, 2: ok, 3: owed(499, 520), 4: {passed, 500, 500}}), move: move{challenge: 3},
		},
		"but not one from an outage that has ended": {
			view: newView(525, rounds{1: ok, 2: ok, 3: owed(499, 499), 4: {passed, 500, 525}}), earlier: 3, move: move{close: true},
		},
		"a late last round gets time":          {view: newView(529, rounds{4: owed(500, 529)})},
		"and is challenged before T + W/2":     {view: newView(530, rounds{4: owed(500, 530)}), move: move{challenge: 4}},
		"a late auditor asks first":            {view: newView(550, rounds{4: owed(549, 550)})},
		"unless time is short":                 {view: newView(560, nil), last: true, move: move{challenge: 4}},
		"a challenged server is left to reply": {view: newView(540, rounds{4: ok}, mine(4, 531, 0)), earlier: 1},
		"and then helped":                      {view: newView(541, rounds{4: ok}, mine(4, 531, 0)), earlier: 1, move: move{close: true}},
		"nothing can be included after T + W":  {view: newView(580, rounds{4: ok})},
	} {
		t.Run(name, func(t *testing.T) {
			require.Equal(t, c.last, c.view.askLast(), "the last round")
			require.Equal(t, c.earlier, c.view.askEarlier(), "an earlier round")
			require.Equal(t, c.move, c.view.next())
		})
	}
}

// Whatever the server has done, the auditor makes only moves that the judge
// admits, closes only with a verified proof, and leaves no deadline unattended.
func TestPlanIsSafe(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v := newView(rapid.OneOf(rapid.Int64Range(100, 600), rapid.Int64Range(500, 580)).Draw(t, "height"), nil)
		v.deal.AuditorDismissed = rapid.IntRange(0, 9).Draw(t, "dismissed") == 9
		for round := uint32(1); round <= v.deal.DueRounds(v.height); round++ {
			past := rapid.Int64Range(v.deal.RoundHeight(round), v.height)
			v.rounds[round] = roundState{standing(rapid.Uint8Max(uint8(failed)).Draw(t, "standing")), past.Draw(t, "since"), past.Draw(t, "ended")}
			if party := rapid.SampledFrom([]types.Party{0, 0, types.PartyOwner, types.PartyAuditor}).Draw(t, "challenger"); party != 0 {
				answered := rapid.OneOf(rapid.Just[int64](0), past).Draw(t, "answered")
				v.deal.Challenges = append(v.deal.Challenges, types.Challenge{Round: round, Challenger: party, Height: past.Draw(t, "at"), AnsweredHeight: answered})
				if round == 4 {
					v.deal.ClosedHeight = answered
				}
			}
		}
		next := v.next()
		if next != (move{}) {
			require.True(t, !v.deal.AuditorDismissed && !v.deal.Closed() && v.height < v.deal.CloseDeadline())
		}
		if next.close {
			require.Equal(t, passed, v.last().standing)
		}
		if round := next.challenge; round != 0 {
			require.LessOrEqual(t, round, v.deal.DueRounds(v.height))
			require.False(t, v.challenged(round))
			require.NotEqual(t, passed, v.rounds[round].standing)
			require.True(t, round == 4 || v.deal.ChallengesLeft(types.PartyAuditor) > 0)
		}
		if due := deadline(v.deal); due != 0 && v.height >= due-20 && v.height < due {
			require.NotEqual(t, move{}, next)
		}
	})
}

// The server answers the last round and fails all others. The owner gets in ahead
// of two challenges, so that they use no quota, and each move takes its time.
func TestColludersCannotStallTheClose(t *testing.T) {
	const last, window = 5, 100
	for answered := int64(500); answered < 500+3*window/8; answered++ {
		for _, turn := range []int64{1, window * queueShare, 3 * window / 8} {
			v := newView(answered, nil)
			v.deal.Terms = types.Terms{Rounds: last, Interval: 80, Window: window}
			v.rounds = append(slices.Repeat([]roundState{{standing: failed}}, last), roundState{standing: passed})
			for next := v.next(); !next.close; next = v.next() {
				require.NotZero(t, next.challenge, "the deadline has passed")
				require.Greater(t, v.giveUpAt(next), v.height, "a challenge that cannot be sent holds up the close for ever")
				v.height = min(v.height+turn, v.giveUpAt(next))
				challenger := types.PartyAuditor
				if v.deal.ChallengesLeft(types.PartyOwner) > 0 {
					challenger = types.PartyOwner
				}
				v.deal.Challenges = append(v.deal.Challenges, types.Challenge{Round: next.challenge, Challenger: challenger})
			}
			require.LessOrEqual(t, v.height+turn, v.deal.CloseDeadline())
		}
	}
}
