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

// missingKey matches the SDK's words for a key that is not in the keyring, which name the key's file.
var missingKey = regexp.MustCompile(`^(?:failed to [^:]*: )?(?:([^:]+)\.info|key with address (\w+) not found): key not found`)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "Error:", reason(err))
		os.Exit(1)
	}
}

func reason(err error) string {
	if match := missingKey.FindStringSubmatch(err.Error()); match != nil {
		return fmt.Sprintf("the keyring has no key %q: `cumulusd keys list` shows its keys, and `keys add` makes one", match[1]+match[2])
	}
	return framing.ReplaceAllString(err.Error(), "")
}

func run() error {
	root, err := newRoot()
	if err != nil {
		return err
	}
	return txwait.WithCause(root.ExecuteContext(servercmd.CreateExecuteContext(context.Background())))
}
