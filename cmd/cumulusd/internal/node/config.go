package node

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	cmtconfig "github.com/cometbft/cometbft/config"
	serverconfig "github.com/cosmos/cosmos-sdk/server/config"

	"github.com/cumulusnet/cumulus/app"
)

// CometConfig returns the config.toml of a new node.
func CometConfig() *cmtconfig.Config {
	config := cmtconfig.DefaultConfig()
	config.Consensus.TimeoutCommit = 2 * time.Second
	// Transactions are relayed in order of arrival, so what a mempool may hold bounds how long a flood
	// can delay an urgent one on its way to the proposer.
	config.Mempool.MaxTxBytes = 1 << 20
	config.Mempool.MaxTxsBytes = 32 << 20
	return config
}

// ensureCometConfig writes a missing config.toml. The SDK would turn on pprof in it, at a fixed
// port that a second node on the machine could not have.
func ensureCometConfig(home string) error {
	path := filepath.Join(home, cmtconfig.DefaultConfigDir, cmtconfig.DefaultConfigFileName)
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for _, folder := range []string{cmtconfig.DefaultConfigDir, cmtconfig.DefaultDataDir} {
		if err := os.MkdirAll(filepath.Join(home, folder), cmtconfig.DefaultDirPerm); err != nil {
			return err
		}
	}
	cmtconfig.WriteConfigFile(path, CometConfig())
	return nil
}

// AppConfig returns the app.toml of a new node.
func AppConfig() *serverconfig.Config {
	config := serverconfig.DefaultConfig()
	config.MinGasPrices = "0.001" + app.Denom
	config.QueryGasLimit = app.MaxBlockGas
	config.API.Swagger = true
	return config
}
