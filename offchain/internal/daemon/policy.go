package daemon

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// GasTime is the work of one core that a unit of gas stands for. The daemons
// estimate their load by it.
const GasTime = 10 * time.Nanosecond

// Suites is the setting policy.suites: names of proof suites, in any case.
type Suites []string

// AllSuites names every suite.
func AllSuites() Suites { return Suites{"bls12-381", "succinct", "type-a"} }

// firstDefault is what init wrote into every config while it named every suite.
var firstDefault = Suites{"bls12-381", "type-a"}

// Has reports whether a suite is among them. A list that is still exactly the
// first default has them all, since its operator never chose to leave one out.
func (s Suites) Has(name string) bool {
	if slices.Equal(s, firstDefault) {
		s = AllSuites()
	}
	return slices.ContainsFunc(s, func(other string) bool {
		return strings.EqualFold(strings.TrimSpace(other), strings.TrimSpace(name))
	})
}

// Validate refuses a name that is no suite's.
func (s Suites) Validate() error {
	for _, name := range s {
		if all := AllSuites(); !all.Has(name) {
			return fmt.Errorf("policy.suites: %q is not one of %s", name, strings.Join(all, ", "))
		}
	}
	return nil
}
