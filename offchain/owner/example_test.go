package owner_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/cosmos/cosmos-sdk/codec"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	cryptocodec "github.com/cosmos/cosmos-sdk/crypto/codec"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/owner"
)

// This stores a letter, waits for the deal to end, and fetches the letter again.
// Run it in the folder of a running `cumulusd localnet`.
func Example() {
	var localnet struct {
		ChainID string `json:"chain_id"`
		RPC     string
	}
	text, err := os.ReadFile("localnet.json")
	check(err)
	check(json.Unmarshal(text, &localnet))

	sdk.GetConfig().SetBech32PrefixForAccount("cumulus", "cumuluspub")
	registry := codectypes.NewInterfaceRegistry()
	cryptocodec.RegisterInterfaces(registry)
	keys, err := keyring.New("cumulus", keyring.BackendTest, "owner", nil, codec.NewProtoCodec(registry))
	check(err)

	client, err := owner.New(owner.Config{
		Home: "owner", ChainID: localnet.ChainID, Nodes: []string{localnet.RPC}, Keyring: keys, Key: "owner",
	})
	check(err)
	defer client.Close()

	ctx := context.Background()
	deal, err := client.PutStream(ctx, strings.NewReader("Please keep this safe.\n"), owner.PutOptions{
		Name:    "letter.txt",
		Request: owner.Request{Duration: 2 * time.Second},
	})
	check(err)
	deal, err = client.Wait(ctx, deal.ID)
	check(err)
	fmt.Println(deal.Name, deal.Status)

	_, err = client.GetStream(ctx, deal.ID, os.Stdout)
	check(err)
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
