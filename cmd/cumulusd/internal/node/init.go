package node

import (
	"encoding/json"

	"github.com/cometbft/cometbft/p2p"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/server"
	genutilcli "github.com/cosmos/cosmos-sdk/x/genutil/client/cli"
	genutiltypes "github.com/cosmos/cosmos-sdk/x/genutil/types"
	"github.com/spf13/cobra"

	"github.com/cumulusnet/cumulus/app"
	"github.com/cumulusnet/cumulus/cmd/cumulusd/internal/clientconf"
)

// initCommand is the SDK's init, which leaves blocks without a gas limit, followed by finishInit.
func initCommand(enc app.Encoding, home string) *cobra.Command {
	cmd := genutilcli.InitCmd(enc.Modules, home)
	cmd.Example = "  cumulusd init my-node --chain-id cumulus-1"
	cmd.PostRunE = finishInit
	return cmd
}

func finishInit(cmd *cobra.Command, _ []string) error {
	ctx, config := client.GetClientContextFromCmd(cmd), server.GetServerContextFromCmd(cmd).Config
	genesis, err := genutiltypes.AppGenesisFromFile(config.GenesisFile())
	if err != nil {
		return err
	}
	genesis.Consensus.Params.Block.MaxGas = app.MaxBlockGas
	if err := genesis.SaveAs(config.GenesisFile()); err != nil {
		return err
	}

	settings, err := clientconf.Load(ctx.HomeDir)
	if err != nil {
		return err
	}
	settings.ChainID = genesis.ChainID
	if err := settings.Save(ctx.HomeDir); err != nil {
		return err
	}

	key, err := p2p.LoadNodeKey(config.NodeKeyFile())
	if err != nil {
		return err
	}
	out, err := json.Marshal(map[string]string{
		"chain_id": genesis.ChainID, "genesis": config.GenesisFile(), "moniker": config.Moniker, "node_id": string(key.ID()),
	})
	if err != nil {
		return err
	}
	return ctx.PrintRaw(out)
}
