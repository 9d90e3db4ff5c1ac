// Package human reads values as people type and paste them, and makes anyone's
// text safe to show them.
package human

import (
	"cmp"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"cosmossdk.io/math"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
)

// amountPattern is a whole number, perhaps in groups of three, and perhaps a denomination.
var amountPattern = regexp.MustCompile(`^(\d+|\d{1,3}(?:[,_ ]\d{3})+) ?([a-z][a-z0-9/:._-]*)?$`)

// Compact lowers the case and drops the spaces, line ends and invisible marks
// that typing and pasting leave in a word.
func Compact(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, text)
}

// singleSpaced leaves one plain space for each run of spaces and invisible marks, and none at the ends.
func singleSpaced(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) }), " ")
}

// Address returns an account address in the form that the chain stores.
func Address(text string) (string, error) {
	address, err := sdk.AccAddressFromBech32(Compact(text))
	if err != nil {
		return "", fmt.Errorf("%q is not an account address: %s", text, Escape(err.Error()))
	}
	return address.String(), nil
}

// Account is Address for a text that may also be the name of a key. keys may be nil.
func Account(keys keyring.Keyring, text string) (string, error) {
	address, notAddress := Address(text)
	if notAddress == nil || keys == nil {
		return address, notAddress
	}
	key, err := keys.Key(strings.TrimSpace(text))
	if err != nil {
		if strings.HasPrefix(Compact(text), sdk.GetConfig().GetBech32AccountAddrPrefix()+"1") {
			return "", notAddress
		}
		if errors.Is(err, sdkerrors.ErrKeyNotFound) {
			return "", fmt.Errorf("%q is not an account address, nor the name of a key that `keys list` shows", text)
		}
		return "", fmt.Errorf("%q is not an account address, and the keyring gives no such key: %s", text, Escape(err.Error()))
	}
	raw, err := key.GetAddress()
	return raw.String(), err
}

// Amount reads "5000ucml", "5,000 UCML" or "5000" as a coin of denom.
func Amount(text, denom string) (sdk.Coin, error) {
	match := amountPattern.FindStringSubmatch(strings.ToLower(singleSpaced(text)))
	if match == nil {
		return sdk.Coin{}, fmt.Errorf("%q is not a whole amount: write it like 5000%s", text, denom)
	}
	if match[2] != "" && !strings.EqualFold(match[2], denom) {
		return sdk.Coin{}, fmt.Errorf("%q is not in %s, the denomination of deposits and fees", text, denom)
	}
	// Without its leading zeros, which would make it octal.
	digits := strings.TrimLeft(strings.NewReplacer(",", "", "_", "", " ", "").Replace(match[1]), "0")
	amount, ok := math.NewIntFromString(cmp.Or(digits, "0"))
	if !ok {
		return sdk.Coin{}, fmt.Errorf("%q is too large an amount", text)
	}
	return sdk.Coin{Denom: denom, Amount: amount}, nil
}

// DealID reads "7" or "#7".
func DealID(text string) (uint64, error) {
	id, err := strconv.ParseUint(strings.TrimPrefix(Compact(strings.Join(strings.Fields(text), "_")), "#"), 10, 64)
	if err != nil || id == 0 {
		return 0, fmt.Errorf("%q is not a deal id: ids are whole numbers from 1", text)
	}
	return id, nil
}

// Hash returns, in hexadecimal, a SHA-256 hash that is given so or in any kind of base64.
func Hash(text string) (string, error) {
	raw, err := hex.DecodeString(strings.TrimSpace(text))
	if err != nil || len(raw) != sha256.Size {
		raw, err = base64.RawStdEncoding.DecodeString(strings.NewReplacer("-", "+", "_", "/", "=", "").Replace(strings.TrimSpace(text)))
	}
	if err != nil || len(raw) != sha256.Size {
		return "", fmt.Errorf("%q is not a hash of 32 bytes, in hexadecimal or base64", text)
	}
	return hex.EncodeToString(raw), nil
}

// List splits at commas and spaces.
func List(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
}

// Round reads the number of a round.
func Round(text string) (uint32, error) {
	number, err := strconv.ParseUint(strings.TrimSpace(text), 10, 32)
	if err != nil || number == 0 {
		return 0, fmt.Errorf("%q is not a round: rounds are whole numbers from 1", text)
	}
	return uint32(number), nil
}
