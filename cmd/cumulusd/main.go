// Command cumulusd runs a Cumulus node, the owner, server and auditor roles, and a local network.
package main

import (
	"context"
	"fmt"
	"os"

	servercmd "github.com/cosmos/cosmos-sdk/server/cmd"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "Error:", err)
		os.Exit(1)
	}
}

func run() error {
	root, err := newRoot()
	if err != nil {
		return err
	}
	return root.ExecuteContext(servercmd.CreateExecuteContext(context.Background()))
}
