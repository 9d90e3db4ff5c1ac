package vault_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/cosmos/cosmos-sdk/codec"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	cryptocodec "github.com/cosmos/cosmos-sdk/crypto/codec"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/vault"
)

// This makes a vault, writes two files in one change, and reads one of them on another machine.
// Run it in the folder of a running `cumulusd localnet --servers 6`.
func Example() {
	ctx := context.Background()
	v, err := vault.Create(ctx, localnetConfig(), vault.Policy{}, nil)
	check(err)
	defer func() { check(v.Close()) }()

	var change vault.Change
	change.Write("letters/draft.txt", strings.NewReader("Please keep this safe.\n"), 23)
	change.Rename("letters/draft.txt", "letters/sent.txt")
	change.Write("letters/empty.txt", nil, 0)
	_, err = v.Apply(ctx, &change, vault.WriteOptions{})
	check(err)

	// The phrase and a node are all that it takes to read. That needs no key and no coins.
	phrase, err := v.Phrase()
	check(err)
	recovered, err := vault.Recover(ctx, vault.Config{Home: newFolder(), Nodes: localnetConfig().Nodes}, phrase)
	check(err)
	defer func() { check(recovered.Close()) }()
	files, err := recovered.FS(ctx)
	check(err)
	letter, err := fs.ReadFile(files, "letters/sent.txt")
	check(err)
	fmt.Print(string(letter))
}

// This stores a folder if its price is low enough, and fetches it again.
func ExampleVault_Put() {
	ctx := context.Background()
	v, err := vault.Open(ctx, localnetConfig())
	check(err)
	defer func() { check(v.Close()) }()

	source := newFolder()
	check(os.WriteFile(filepath.Join(source, "photo.jpg"), make([]byte, 1000), 0o600))
	var options vault.PutOptions
	options.Confirm = func(plan vault.Plan) error {
		if plan.Quote.Fees.IsGTE(sdk.NewInt64Coin("ucml", 1_000_000_000_000)) {
			return errors.New("that is too dear")
		}
		return nil
	}
	plan, err := v.Put(ctx, source, "photos", options)
	check(err)
	fmt.Println(plan.Bytes, "bytes in", plan.Quote.Shares, "shares")

	fetched, err := v.Get(ctx, "photos", filepath.Join(newFolder(), "copy"), vault.GetOptions{})
	check(err)
	fmt.Println(fetched.Bytes, "bytes fetched")
}

// A program that relies on a vault runs this at least once a day.
func ExampleVault_Upkeep() {
	ctx := context.Background()
	v, err := vault.Open(ctx, localnetConfig())
	check(err)
	defer func() { check(v.Close()) }()

	status, err := v.Upkeep(ctx, vault.UpkeepOptions{})
	if errors.Is(err, vault.ErrCoins) {
		fmt.Println("the vault needs more coins, or a higher limit")
	}
	check(err)
	fmt.Println(status.Health, "with a margin of", status.Margin)
}

// localnetConfig has the localnet's owner pay for a vault in a home of its own.
func localnetConfig() vault.Config {
	var localnet struct{ RPC string }
	text, err := os.ReadFile("localnet.json")
	check(err)
	check(json.Unmarshal(text, &localnet))

	sdk.GetConfig().SetBech32PrefixForAccount("cumulus", "cumuluspub")
	registry := codectypes.NewInterfaceRegistry()
	cryptocodec.RegisterInterfaces(registry)
	keys, err := keyring.New("cumulus", keyring.BackendTest, "owner", nil, codec.NewProtoCodec(registry))
	check(err)
	return vault.Config{Home: "example-home", Nodes: []string{localnet.RPC}, Keyring: keys, Key: "owner"}
}

func newFolder() string {
	folder, err := os.MkdirTemp(".", "example-")
	check(err)
	return folder
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
