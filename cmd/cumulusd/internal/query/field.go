package query

import (
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"github.com/cosmos/cosmos-sdk/client"
	cryptotypes "github.com/cosmos/cosmos-sdk/crypto/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/cumulusnet/cumulus/internal/human"
)

// field is a field of a request, as an argument or a flag.
type field struct{ protoreflect.FieldDescriptor }

// holder is whose address a field takes.
type holder int

const (
	nobody holder = iota
	account
	validator
	signer
)

// holder goes by the name, since the SDK annotates some validators' addresses as accounts'.
func (f field) holder() holder {
	switch name := string(f.Name()); name {
	case "address", "address_string", "delegator_addr", "delegator_address", "depositor", "grantee", "granter", "voter":
		return account
	case "validator_addr", "validator_address", "src_validator_addr", "dst_validator_addr":
		return validator
	case "cons_address":
		return signer
	}
	return nobody
}

func (f field) placeholder() string {
	if f.Name() == "address" {
		return "ACCOUNT"
	}
	if f.holder() == signer {
		return "CONSENSUS_ADDRESS|PUBKEY"
	}
	return strings.ToUpper(strings.TrimSuffix(strings.TrimSuffix(string(f.Name()), "_address"), "_addr"))
}

func (f field) sample() string {
	if f.bits() > 0 {
		return "1"
	}
	address := map[holder]string{account: "cumulus1...", validator: "cumulusvaloper1...", signer: "cumulusvalcons1..."}[f.holder()]
	if f.Name() == "denom" {
		return sdk.DefaultBondDenom
	}
	return cmp.Or(address, f.placeholder())
}

func (f field) usage() string {
	switch {
	case f.Enum() != nil:
		return "one of " + strings.Join(f.choices(), ", ")
	case f.holder() != nobody:
		return "an address, or the name of a key"
	}
	return strings.ReplaceAll(string(f.Name()), "_", " ")
}

// choices are an enum's values in order, in lower case and without their common prefix.
func (f field) choices() []string {
	values := f.Enum().Values()
	prefix := strings.TrimSuffix(string(values.Get(0).Name()), "UNSPECIFIED")
	names := make([]string, values.Len())
	for i := range names {
		names[i] = dashed(strings.TrimPrefix(string(values.Get(i).Name()), prefix))
	}
	return names
}

func dashed(name string) string { return strings.ReplaceAll(human.Compact(name), "_", "-") }

// bits is the size of the largest whole number that the field takes, or 0 if it takes none.
func (f field) bits() int {
	return map[protoreflect.Kind]int{protoreflect.Int32Kind: 31, protoreflect.Uint32Kind: 32, protoreflect.Int64Kind: 63, protoreflect.Uint64Kind: 64}[f.Kind()]
}

// put reads a typed value into the fields of a request.
func (f field) put(values map[protoreflect.Name]any, node client.Context, text string) error {
	value, err := f.parse(node, strings.TrimSpace(text))
	if f.IsList() {
		list, _ := values[f.Name()].([]any)
		list = append(list, value)
		value = list
	}
	values[f.Name()] = value
	return err
}

func (f field) parse(node client.Context, text string) (any, error) {
	switch {
	case f.holder() == account:
		return human.Account(node.Keyring, text)
	case f.holder() == validator:
		return validatorAddress(node, text)
	case f.holder() == signer:
		return signerAddress(node, text)
	case f.Name() == "receipt_hash":
		return human.Hash(text)
	case f.bits() > 0:
		number, err := strconv.ParseUint(text, 10, f.bits())
		if err != nil {
			return nil, fmt.Errorf("%s is %q; give a whole number", f.placeholder(), text)
		}
		return number, nil
	case f.Enum() != nil:
		return f.choose(text)
	case f.Kind() == protoreflect.BoolKind:
		return strconv.ParseBool(text)
	case f.Kind() == protoreflect.BytesKind:
		return binary(text)
	}
	return text, nil
}

func (f field) choose(text string) (protoreflect.EnumNumber, error) {
	for i, choice := range f.choices() {
		if value := f.Enum().Values().Get(i); dashed(text) == choice || dashed(text) == dashed(string(value.Name())) {
			return value.Number(), nil
		}
	}
	return 0, fmt.Errorf("%q is not %s", text, f.usage())
}

func binary(text string) ([]byte, error) {
	if raw, err := hex.DecodeString(text); err == nil {
		return raw, nil
	}
	raw, err := base64.StdEncoding.DecodeString(text)
	if err != nil {
		return nil, fmt.Errorf("%q is neither hexadecimal nor base64", text)
	}
	return raw, nil
}

// validatorAddress also takes the operator's account.
func validatorAddress(node client.Context, text string) (string, error) {
	address, notValidator := sdk.ValAddressFromBech32(human.Compact(text))
	if notValidator == nil {
		return address.String(), nil
	}
	operator, err := human.Account(node.Keyring, text)
	if err != nil {
		return "", fmt.Errorf("%q is not a validator's address, nor its operator's account or key: %s", text, human.Escape(notValidator.Error()))
	}
	raw, err := sdk.AccAddressFromBech32(operator)
	return sdk.ValAddress(raw).String(), err
}

// signerAddress also takes the public key.
func signerAddress(node client.Context, text string) (string, error) {
	if address, err := sdk.ConsAddressFromBech32(human.Compact(text)); err == nil {
		return address.String(), nil
	}
	var key cryptotypes.PubKey
	if err := node.Codec.UnmarshalInterfaceJSON([]byte(text), &key); err != nil || key == nil || len(key.Bytes()) == 0 {
		return "", fmt.Errorf("%q is not what `cumulusd comet show-address` or `show-validator` prints", text)
	}
	return sdk.ConsAddress(key.Address()).String(), nil
}
