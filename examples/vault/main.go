// Command vault stores a folder in a Cumulus vault, and lists what the vault then holds.
//
// It uses only the public package, so it can be copied into a module of its own:
//
//	go run . -home net/owner -node tcp://127.0.0.1:26657 ~/photos
//
// The home needs a key named "owner" in its unencrypted test keyring, as that of `cumulusd localnet` has.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"log"
	"os"
	"os/signal"
	"path/filepath"

	"github.com/cosmos/cosmos-sdk/codec"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	cryptocodec "github.com/cosmos/cosmos-sdk/crypto/codec"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/vault"
)

func main() {
	home := flag.String("home", "", "the owner's home")
	node := flag.String("node", "tcp://127.0.0.1:26657", "a node's RPC endpoint")
	if flag.Parse(); *home == "" || flag.NArg() != 1 {
		log.Fatal("usage: vault -home DIR [-node URL] FOLDER")
	}
	if err := run(*home, *node, flag.Arg(0)); err != nil {
		log.Fatal(err)
	}
}

func run(home, node, folder string) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	v, err := open(ctx, home, node)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, v.Close()) }()

	if folder, err = filepath.Abs(folder); err != nil {
		return err
	}
	plan, err := v.Put(ctx, folder, filepath.Base(folder), vault.PutOptions{})
	if err != nil {
		return err
	}
	fmt.Printf("Stored %d paths in %d shares. %d were unchanged.\n", plan.Written, plan.Quote.Shares, plan.Unchanged)

	files, err := v.FS(ctx)
	if err != nil {
		return err
	}
	return fs.WalkDir(files, ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			fmt.Printf("%q\n", path)
		}
		return err
	})
}

// open opens the home's vault, or makes one with the default policy.
func open(ctx context.Context, home, node string) (*vault.Vault, error) {
	sdk.GetConfig().SetBech32PrefixForAccount("cumulus", "cumuluspub")
	registry := codectypes.NewInterfaceRegistry()
	cryptocodec.RegisterInterfaces(registry)
	keys, err := keyring.New("cumulus", keyring.BackendTest, home, nil, codec.NewProtoCodec(registry))
	if err != nil {
		return nil, err
	}
	config := vault.Config{Home: home, Nodes: []string{node}, Keyring: keys, Key: "owner", Warn: func(err error) { log.Print("warning: ", err) }}
	v, err := vault.Open(ctx, config)
	if errors.Is(err, vault.ErrNoVault) {
		log.Print("making a vault: back up the words that `cumulusd owner phrase` prints")
		return vault.Create(ctx, config, vault.Policy{}, nil)
	}
	return v, err
}
