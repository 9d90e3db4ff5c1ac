// Package rig runs a localnet and plays its owner and its auditor with a
// stopwatch. The validators and the server are the product's own processes.
package rig

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"

	"github.com/cosmos/cosmos-sdk/codec"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	cryptocodec "github.com/cosmos/cosmos-sdk/crypto/codec"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/bech32"

	"github.com/cumulusnet/cumulus/internal/ports"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
)

// gasPrice is a new node's default. It is not zero, so that transactions have their real size.
const gasPrice = "0.001ucml"

// Options describe a localnet.
type Options struct {
	// Binary is the path of cumulusd.
	Binary string
	// Work is the folder in which the network makes its own.
	Work       string
	Validators int
	BlockTime  time.Duration
}

// Network is a running localnet.
type Network struct {
	Chain   *chain.Client
	Auditor *Auditor

	binary, dir string
	localnet    *exec.Cmd
	info        struct { // localnet.json
		ChainID            string `json:"chain_id"`
		Nodes              []string
		Addresses, Metrics map[string]string
		PIDs               struct{ Server int }
	}
}

// Run starts a localnet, calls measure and stops the network. It removes the
// network's folder, except for the logs after a failure.
func Run(ctx context.Context, options Options, measure func(*Network) error) (err error) {
	port, claim, err := ports.Claim()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, claim.Close()) }()
	n := &Network{binary: options.Binary}
	if n.dir, err = os.MkdirTemp(options.Work, "net-"); err != nil {
		return err
	}
	defer func() {
		if logs := n.dir + "-logs"; err != nil && os.Rename(filepath.Join(n.dir, "logs"), logs) == nil {
			err = fmt.Errorf("%w\nthe network's logs are in %s", err, logs)
		}
		err = errors.Join(err, os.RemoveAll(n.dir))
	}()
	running, stop := context.WithCancel(ctx)
	defer func() {
		if stop(); n.localnet != nil {
			_ = n.localnet.Wait() // It reports the cancellation; a network that died earlier has failed measure.
		}
	}()
	if err := n.start(running, options, port); err != nil {
		return err
	}
	if n.Chain, err = chain.New(chain.Config{ChainID: n.info.ChainID, Nodes: n.info.Nodes[:1]}); err != nil {
		return err
	}
	defer n.Chain.Close()
	if n.Auditor, err = n.newAuditor(ctx); err != nil {
		return err
	}
	return errors.Join(measure(n), n.Auditor.server.Close())
}

// start returns once the network is up. It runs until ctx ends.
func (n *Network) start(ctx context.Context, options Options, port int) error {
	cmd := exec.CommandContext(ctx, n.binary, "localnet", "--dir", n.dir, "--no-auditor", "--output=json", "--gas-price="+gasPrice,
		fmt.Sprint("--base-port=", port), fmt.Sprint("--validators=", options.Validators), fmt.Sprint("--block-time=", options.BlockTime))
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	cmd.WaitDelay, cmd.Stderr = 30*time.Second, os.Stderr
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	n.localnet = cmd
	if err := json.NewDecoder(stdout).Decode(&n.info); err != nil {
		return fmt.Errorf("the localnet did not start: %w", err)
	}
	prefix, _, err := bech32.DecodeAndConvert(n.info.Addresses["owner"])
	if err != nil {
		return err
	}
	sdk.GetConfig().SetBech32PrefixForAccount(prefix, prefix+"pub")
	return nil
}

func (n *Network) home(role string) string { return filepath.Join(n.dir, role) }

func (n *Network) keyring(role string) (keyring.Keyring, error) {
	registry := codectypes.NewInterfaceRegistry()
	cryptocodec.RegisterInterfaces(registry)
	return keyring.New(sdk.KeyringServiceName(), keyring.BackendTest, n.home(role), nil, codec.NewProtoCodec(registry))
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
