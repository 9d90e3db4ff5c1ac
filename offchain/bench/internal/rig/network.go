// Package rig runs a localnet and plays its owner and its auditor with a
// stopwatch. The validators and the server are the product's own processes.
package rig

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/cosmos/cosmos-sdk/codec"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	cryptocodec "github.com/cosmos/cosmos-sdk/crypto/codec"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/bech32"

	"github.com/cumulusnet/cumulus/internal/harness"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
)

// gasPrice is a new node's default. It is not zero, so that transactions have their real size.
const gasPrice = "0.001ucml"

// Network is a running localnet whose auditor is played here.
type Network struct {
	*harness.Network
	Chain   *chain.Client
	Auditor *Auditor
}

// Localnet starts one in a new folder under options.Dir, calls measure and stops
// the network. It removes the folder, except for the logs after a failure.
func Localnet(ctx context.Context, options harness.Options, measure func(*harness.Network) error) (err error) {
	if options.Dir, err = os.MkdirTemp(options.Dir, "net-"); err != nil {
		return err
	}
	options.GasPrice = gasPrice
	err = harness.Run(ctx, options, func(localnet *harness.Network) error {
		prefix, _, err := bech32.DecodeAndConvert(localnet.Addresses["owner"])
		if err != nil {
			return err
		}
		sdk.GetConfig().SetBech32PrefixForAccount(prefix, prefix+"pub")
		return measure(localnet)
	})
	if logs := options.Dir + "-logs"; err != nil && os.Rename(filepath.Join(options.Dir, "logs"), logs) == nil {
		err = fmt.Errorf("%w\nthe network's logs are in %s", err, logs)
	}
	return errors.Join(err, os.RemoveAll(options.Dir))
}

// Run is Localnet without an auditor daemon.
func Run(ctx context.Context, options harness.Options, measure func(*Network) error) error {
	options.NoAuditor = true
	return Localnet(ctx, options, func(localnet *harness.Network) (err error) {
		n := &Network{Network: localnet}
		if n.Chain, err = chain.New(chain.Config{ChainID: n.ChainID, Nodes: n.Nodes[:1]}); err != nil {
			return err
		}
		defer n.Chain.Close()
		if n.Auditor, err = n.newAuditor(ctx); err != nil {
			return err
		}
		return errors.Join(measure(n), n.Auditor.server.Close())
	})
}

// OwnerKeyring has the key named "owner".
func OwnerKeyring(n *harness.Network) (keyring.Keyring, error) { return keyringOf(n, "owner") }

func (n *Network) keyring(role string) (keyring.Keyring, error) { return keyringOf(n.Network, role) }

func keyringOf(n *harness.Network, role string) (keyring.Keyring, error) {
	registry := codectypes.NewInterfaceRegistry()
	cryptocodec.RegisterInterfaces(registry)
	return keyring.New(sdk.KeyringServiceName(), keyring.BackendTest, n.Home(role), nil, codec.NewProtoCodec(registry))
}

// NextBlock returns just after a block, so that what is timed next starts at
// the same point of the block interval as all else.
func (n *Network) NextBlock(ctx context.Context) error {
	height, err := n.Chain.Height(ctx)
	if err == nil {
		_, err = n.Chain.WaitHeight(ctx, height+1)
	}
	return err
}
