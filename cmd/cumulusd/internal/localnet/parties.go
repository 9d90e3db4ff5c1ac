package localnet

import "fmt"

// A party is an account with a home of its own. Its key is named after its role.
type party struct {
	name, role string
	// channel and metrics are where its daemon listens, if it does.
	channel, metrics string
}

// parties lists the owner, then the daemons.
func (s settings) parties() []party {
	return append([]party{{name: roleOwner, role: roleOwner}}, s.daemons()...)
}

// daemons lists the first server, the auditor, and then the other servers.
func (s settings) daemons() []party {
	daemons := []party{
		{name: roleServer, role: roleServer, channel: s.address(portChannel), metrics: s.address(portServerMetrics)},
		{name: roleAuditor, role: roleAuditor, metrics: s.address(portAuditorMetrics)},
	}
	for i := 1; i < s.Servers; i++ {
		port := s.extraServerPort(i)
		daemons = append(daemons, party{name: fmt.Sprint(roleServer, i+1), role: roleServer, channel: s.address(port), metrics: s.address(port + 1)})
	}
	return daemons
}

func (p party) listeners() []string {
	if p.channel == "" {
		return []string{p.metrics}
	}
	return []string{p.channel, p.metrics}
}
