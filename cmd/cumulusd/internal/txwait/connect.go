package txwait

import (
	"fmt"
	"regexp"

	rpchttp "github.com/cometbft/cometbft/rpc/client/http"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/spf13/cobra"
)

// requestSeconds ends one request. The SDK's client would wait for ever.
const requestSeconds = 20

var (
	// framing is what gRPC and the SDK put around the reason for a failure.
	framing = regexp.MustCompile(`rpc error: code = \w+ desc = |failed to simulate tx: |failed to execute message; message index: 0: `)
	// unknownAccount is the reason given for an account that has never had funds.
	unknownAccount = regexp.MustCompile(`^account (\w+) not found: key not found$`)

	// causes are the failures that come of a node's state or settings, which the node does not name.
	causes = []struct {
		symptom *regexp.Regexp
		hint    string
	}{
		{regexp.MustCompile(`post failed: .*Client\.Timeout`), fmt.Sprintf("the node did not answer in %d seconds", requestSeconds)},
		{regexp.MustCompile(`indexing is disabled`), `the node needs indexer = "kv" in its config.toml`},
		{regexp.MustCompile(`not persisting finalize block responses`), "the node needs discard_abci_responses = false in its config.toml"},
		{regexp.MustCompile(`is not available, lowest height`), "the node has pruned that block (min-retain-blocks in its app.toml) or was state-synced"},
		{regexp.MustCompile(`failed to load state at height`), "the node has pruned that state (pruning in its app.toml) or was state-synced"},
		{regexp.MustCompile(`\{[\w ]+\}: panic`), "the node needs a higher query-gas-limit in its app.toml"},
		{regexp.MustCompile("`nop` mempool"), `the node needs type = "flood" under [mempool] in its config.toml`},
	}
)

// Connect changes cmd, and every command under it, that asks a node. It then
// needs no gRPC, and gives up on a node that hangs.
func Connect(cmd *cobra.Command) *cobra.Command {
	for _, child := range cmd.Commands() {
		Connect(child)
	}
	if cmd.Flags().Lookup(flags.FlagNode) == nil {
		return cmd
	}
	prepare := cmd.PreRunE
	cmd.PreRunE = func(cmd *cobra.Command, args []string) error {
		if prepare != nil {
			if err := prepare(cmd, args); err != nil {
				return err
			}
		} else if cmd.PreRun != nil { // Cobra runs only one of the two.
			cmd.PreRun(cmd, args)
		}
		return dial(cmd)
	}
	return cmd
}

func dial(cmd *cobra.Command) error {
	ctx, err := client.ReadPersistentCommandFlags(client.GetClientContextFromCmd(cmd), cmd.Flags())
	if err != nil {
		return err
	}
	rpc, err := rpchttp.NewWithTimeout(ctx.NodeURI, "/websocket", requestSeconds)
	if err != nil {
		return err
	}
	// The command would dial a --node again, and so replace the client.
	cmd.Flag(flags.FlagNode).Changed = false
	return client.SetCmdClientContext(cmd, ctx.WithClient(node{rpc, ctx}))
}

// WithCause adds to a command's error the node's setting that lies behind it, if one does.
func WithCause(err error) error {
	for _, cause := range causes {
		if err != nil && cause.symptom.MatchString(err.Error()) {
			return fmt.Errorf("%w; %s", err, cause.hint)
		}
	}
	return err
}

// unframed is a transaction's failure, which prints as its reason alone.
type unframed struct{ error }

func (e unframed) Error() string {
	return unknownAccount.ReplaceAllString(framing.ReplaceAllString(e.error.Error(), ""), "account $1 is not on the chain: send it some funds first")
}

func (e unframed) Unwrap() error { return e.error }
