// Command cumulusd runs a Cumulus node, the owner, server and auditor roles, and a local network.
package main

import (
	"context"
	"fmt"
	"os"
	"regexp"

	servercmd "github.com/cosmos/cosmos-sdk/server/cmd"

	"github.com/cumulusnet/cumulus/cmd/cumulusd/internal/txwait"
)

// framing matches what the SDK puts around an error's reason: the gRPC layers that it passed
// through, the place in its own code that made it, and its class.
var framing = regexp.MustCompile(`rpc error: code = \w+ desc = | \[[\w./@-]+\.go:\d+\]|: (key not found|invalid request|unknown request)$`)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "Error:", framing.ReplaceAllString(err.Error(), ""))
		os.Exit(1)
	}
}

func run() error {
	root, err := newRoot()
	if err != nil {
		return err
	}
	return txwait.WithCause(root.ExecuteContext(servercmd.CreateExecuteContext(context.Background())))
}
