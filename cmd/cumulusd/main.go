// Command cumulusd runs a Cumulus node, the owner, server and auditor roles, and a local network.
package main

import (
	"context"
	"fmt"
	"os"
	"regexp"

	servercmd "github.com/cosmos/cosmos-sdk/server/cmd"
)

// sourceLine matches what the SDK appends to an error: the place in its own code that made it.
var sourceLine = regexp.MustCompile(` \[[\w./@-]+\.go:\d+\]`)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "Error:", sourceLine.ReplaceAllString(err.Error(), ""))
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
