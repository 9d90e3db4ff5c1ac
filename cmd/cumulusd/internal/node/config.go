package node

import (
	"errors"
	"fmt"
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

// handOverBytes is above the size of a transaction that hands over one chunk of 4,096 sectors.
const handOverBytes = 130_000

// checkSizeLimits names a setting under which the node would drop answers to demands, and so cost
// servers their bonds. The node starts all the same, as it did before the chain had demands.
func checkSizeLimits(config *cmtconfig.Config) error {
	for _, limit := range []struct {
		name       string
		have, need int64
	}{
		{"max_tx_bytes under [mempool]", int64(config.Mempool.MaxTxBytes), handOverBytes},
		// Answers to older demands have a tenth of the mempool.
		{"max_txs_bytes under [mempool]", config.Mempool.MaxTxsBytes, 10 * handOverBytes},
		// A simulation carries the transaction in hexadecimal, inside a request.
		{"max_body_bytes under [rpc]", config.RPC.MaxBodyBytes, 2*handOverBytes + 10_000},
	} {
		if limit.have < limit.need {
			return fmt.Errorf("config.toml must set %s to at least %d, not %d: a server's answer to a demand needs that", limit.name, limit.need, limit.have)
		}
	}
	return nil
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
