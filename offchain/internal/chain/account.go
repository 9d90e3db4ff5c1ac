package chain

import (
	"fmt"
	"log/slog"

	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	cryptotypes "github.com/cosmos/cosmos-sdk/crypto/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
)

// Account is an account key held in memory, so that a daemon asks for a
// keyring's passphrase once. It prints and logs as its address.
type Account struct {
	key     cryptotypes.PrivKey
	public  cryptotypes.PubKey
	address string
}

// NewAccount wraps a private key.
func NewAccount(key cryptotypes.PrivKey) Account {
	public := key.PubKey()
	return Account{key: key, public: public, address: sdk.AccAddress(public.Address()).String()}
}

// LoadAccount reads a key from a keyring, by its name or its address.
func LoadAccount(keys keyring.Keyring, name string) (Account, error) {
	record, err := keys.Key(name)
	if address, parseErr := sdk.AccAddressFromBech32(name); err != nil && parseErr == nil {
		record, err = keys.KeyByAddress(address)
	}
	if err != nil {
		return Account{}, fmt.Errorf("no key %q in the %s keyring (%w): add one with `cumulusd keys add`, or name another with --from",
			name, keys.Backend(), err)
	}
	if local := record.GetLocal(); local != nil {
		if key, ok := local.PrivKey.GetCachedValue().(cryptotypes.PrivKey); ok {
			return NewAccount(key), nil
		}
	}
	return Account{}, fmt.Errorf("key %q is a %s key and cannot sign unattended: use a key stored in the keyring", name, record.GetType())
}

// Address is the account's bech32 address.
func (a Account) Address() string { return a.address }

// PubKey is the account's public key.
func (a Account) PubKey() cryptotypes.PubKey { return a.public }

// Sign signs a message with the account key.
func (a Account) Sign(message []byte) ([]byte, error) { return a.key.Sign(message) }

// Identify is Sign together with the public key, as a channel.Signer.
func (a Account) Identify(message []byte) ([]byte, cryptotypes.PubKey, error) {
	signature, err := a.Sign(message)
	return signature, a.public, err
}

func (a Account) String() string { return a.address }

// LogValue implements slog.LogValuer.
func (a Account) LogValue() slog.Value { return slog.StringValue(a.address) }
