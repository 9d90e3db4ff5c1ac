// Package cli holds the commands of the three off-chain roles.
package cli

import (
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/offchain/cli/internal/auditorcmd"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/ownercmd"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/servercmd"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/vaultcmd"
)

// Commands returns the owner, server, auditor and vault commands. They expect a root
// command that has put the Cosmos SDK's client context in place.
func Commands() []*cobra.Command {
	return []*cobra.Command{
		ownercmd.New(),
		servercmd.New(),
		auditorcmd.New(),
		vaultcmd.New(),
	}
}
