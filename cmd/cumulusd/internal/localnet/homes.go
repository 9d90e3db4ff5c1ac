package localnet

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	cmtconfig "github.com/cometbft/cometbft/config"
	"github.com/cosmos/cosmos-sdk/crypto/hd"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	serverconfig "github.com/cosmos/cosmos-sdk/server/config"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/cmd/cumulusd/internal/clientconf"
	"github.com/cumulusnet/cumulus/cmd/cumulusd/internal/node"
)

const (
	roleOwner     = "owner"
	roleServer    = "server"
	roleAuditor   = "auditor"
	roleValidator = "validator"
)

func validatorName(i int) string { return fmt.Sprint(roleValidator, i) }

func (n *network) home(name string) string { return filepath.Join(n.dir, name) }

// homes lists every home that the network makes.
func (n *network) homes() []string {
	var homes []string
	for _, party := range n.parties() {
		homes = append(homes, n.home(party.name))
	}
	for i := range n.Validators {
		homes = append(homes, n.home(validatorName(i)))
	}
	return homes
}

func (n *network) keyring(home string) (keyring.Keyring, error) {
	return keyring.New(sdk.KeyringServiceName(), keyring.BackendTest, home, nil, n.client.Codec)
}

// makeHome makes a home with client settings and one key, whose mnemonic it saves there.
func (n *network) makeHome(home, key string) (sdk.AccAddress, error) {
	config := clientconf.Default()
	config.ChainID, config.Node = chainID, "tcp://"+n.address(portRPC)
	config.KeyringBackend, config.DefaultKey, config.GasPrices = keyring.BackendTest, key, n.GasPrice
	if err := config.Save(home); err != nil {
		return nil, err
	}
	keys, err := n.keyring(home)
	if err != nil {
		return nil, err
	}
	record, mnemonic, err := keys.NewMnemonic(key, keyring.English, sdk.FullFundraiserPath, keyring.DefaultBIP39Passphrase, hd.Secp256k1)
	if err != nil {
		return nil, err
	}
	if err := os.WriteFile(filepath.Join(home, "mnemonic.txt"), []byte(mnemonic+"\n"), 0o600); err != nil {
		return nil, err
	}
	return record.GetAddress()
}

// partyAddress looks in the party's home only if the settings do not say.
func (n *network) partyAddress(p party) (string, error) {
	if address, found := n.Accounts[p.name]; found {
		return address, nil
	}
	keys, err := n.keyring(n.home(p.name))
	if err != nil {
		return "", err
	}
	record, err := keys.Key(p.role)
	if err != nil {
		return "", fmt.Errorf("read the key in %s: %w", n.home(p.name), err)
	}
	address, err := record.GetAddress()
	return address.String(), err
}

// configureValidator writes the config.toml and app.toml of validator i, whose peers include itself.
func (n *network) configureValidator(i int, peers []string) {
	home := n.home(validatorName(i))

	comet := node.CometConfig()
	comet.Moniker = validatorName(i)
	comet.LogLevel = "state:info,server:info,*:error"
	comet.RPC.ListenAddress = "tcp://" + n.validatorAddress(i, portRPC)
	comet.P2P.ListenAddress = "tcp://" + n.validatorAddress(i, portP2P)
	comet.P2P.PersistentPeers = strings.Join(slices.Delete(slices.Clone(peers), i, i+1), ",")
	comet.P2P.AllowDuplicateIP, comet.P2P.AddrBookStrict, comet.P2P.PexReactor = true, false, false
	comet.P2P.FlushThrottleTimeout = 5 * time.Millisecond
	comet.Consensus.TimeoutCommit = n.BlockTime
	comet.Consensus.TimeoutPropose = time.Second // what a validator that is down costs at each of its turns
	comet.Consensus.TimeoutPrevote, comet.Consensus.TimeoutPrecommit = 200*time.Millisecond, 200*time.Millisecond
	comet.Consensus.PeerGossipSleepDuration = 25 * time.Millisecond
	cmtconfig.WriteConfigFile(filepath.Join(home, "config", "config.toml"), comet)

	config := node.AppConfig()
	config.MinGasPrices = n.GasPrice
	config.GRPC.Address = n.validatorAddress(i, portGRPC)
	config.API.Enable, config.API.Address = true, "tcp://"+n.validatorAddress(i, portREST)
	serverconfig.WriteConfigFile(filepath.Join(home, "config", "app.toml"), config)
}
