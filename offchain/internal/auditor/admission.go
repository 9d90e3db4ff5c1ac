package auditor

import (
	"fmt"
	"time"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// admissionTopic names the entry in /healthz of an auditor that takes no deals.
	admissionTopic = "admission"
	// From nearlyFull on, a refusal for load is the auditor's state and not the
	// deal's fault. Below it, a stranger could raise the alarm with one heavy proposal.
	nearlyFull = 0.8
)

// admission is what the gate remembers in order to say whether the auditor takes deals.
type admission struct {
	// turnedAway is the latest deal that was refused for load, while there is no room for it.
	turnedAway *types.Deal
	// reported is the rule of the refusal that was last logged, or empty.
	reported string
}

// ordinaryDeal is what owners propose by default: a round every hour, a period of
// a day, a window of half of that, and the auditor's own price.
func (c Config) ordinaryDeal(suite types.Suite, m means) types.Deal {
	file, terms := types.File{Chunks: 1024, Sectors: 1000}, types.DefaultTerms(m.params)
	terms.Suite, terms.Interval = suite, uint32(max(1, time.Hour/max(m.blockTime, time.Millisecond)))
	window := max(uint32(terms.PeriodBlocks()/2), m.params.MinWindow, c.Policy.MinWindow)
	terms.Window = min(window, m.params.MaxWindow)
	terms = terms.Priced(file, types.NewPrice(0, 0, 0), c.Price.Price())
	return types.Deal{Owner: "anyone", Terms: terms, File: file}
}

// obstacle says why the auditor takes no ordinary deal on top of its present load, or is nil.
func (a *admission) obstacle(c Config, present load, m means) *refusal {
	if m.retired {
		return refuse("retired", "it has retired")
	}
	refused := refuse("suite", "policy.suites has no suite that the chain allows")
	for _, suite := range m.params.Suites {
		switch why := c.judge(c.ordinaryDeal(suite, m), present, m); {
		case why == nil:
			return a.overload(c.Policy, present, m)
		case why.rule != "suite":
			refused = why
		}
	}
	return refused
}

// overload covers an auditor that has room for an ordinary deal, but not for the
// heavier ones that its customers propose.
func (a *admission) overload(policy Policy, present load, m means) *refusal {
	share := policy.share(present, m)
	if a.turnedAway == nil || share < nearlyFull || policy.fits(present, present.with(*a.turnedAway), m) {
		a.turnedAway = nil
		return nil
	}
	return refuse("load", "the open deals take %.0f%% of what can be checked and closed in time, which left no room for deal %d", 100*share, a.turnedAway.ID)
}

// exhausted reports whether a refusal means that the auditor has run out of
// something. Any other follows from what its operator has chosen.
func (r *refusal) exhausted(policy Policy) bool {
	return r.rule == "load" || r.rule == "deposit" || r.rule == "balance" || r.rule == "deals" && policy.MaxDeals > 0
}

// reportAdmission says in health, metrics and the log whether the auditor takes deals.
func (g *gate) reportAdmission(present load, m means) {
	refused := g.admission.obstacle(g.config, present, m)
	var problem, warning error
	var rule string
	if refused != nil {
		rule, warning = refused.rule, fmt.Errorf("it takes no new deals: %s", refused.reason)
		if refused.exhausted(g.config.Policy) {
			problem, warning = warning, nil
		}
	}
	g.SetProblem(admissionTopic, problem)
	g.SetWarning(admissionTopic, warning)
	switch {
	case rule == g.admission.reported:
	case problem != nil:
		g.Log.Error("taking no new deals", "rule", rule, "reason", refused.reason)
	case refused == nil:
		g.Log.Info("taking new deals again")
	}
	g.admission.reported = rule

	// A hindrance has its own entry in health and the log.
	if refused == nil && g.Hindrance() == nil {
		g.metrics.accepting.Set(1)
	} else {
		g.metrics.accepting.Set(0)
	}
}
