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
func AllSuites() Suites { return Suites{"bls12-381", "type-a"} }

// Has reports whether a suite is among them.
func (s Suites) Has(name string) bool {
	return slices.ContainsFunc(s, func(other string) bool {
		return strings.EqualFold(strings.TrimSpace(other), strings.TrimSpace(name))
	})
}

// Validate refuses a name that is no suite's.
func (s Suites) Validate() error {
	for _, name := range s {
		if all := AllSuites(); !all.Has(name) {
			return fmt.Errorf("policy.suites: %q is not %s", name, strings.Join(all, " or "))
		}
	}
	return nil
}
