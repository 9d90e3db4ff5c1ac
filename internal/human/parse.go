// Package human reads values as people type and paste them, and makes anyone's
// text safe to show them.
package human

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
)

// amountPattern is a whole number, perhaps in groups of three, and perhaps a denomination.
var amountPattern = regexp.MustCompile(`^(\d+|\d{1,3}(?:[,_]\d{3})+)([a-z][a-z0-9/:._-]*)?$`)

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

// Address returns an account address in the form that the chain stores.
func Address(text string) (string, error) {
	address, err := sdk.AccAddressFromBech32(Compact(text))
	if err != nil {
		return "", fmt.Errorf("%q is not an account address: %s", text, Escape(err.Error()))
	}
	return address.String(), nil
}

// Amount reads "5000ucml", "5,000 UCML" or "5000" as a coin of denom.
func Amount(text, denom string) (sdk.Coin, error) {
	match := amountPattern.FindStringSubmatch(Compact(text))
	if match == nil {
		return sdk.Coin{}, fmt.Errorf("%q is not a whole amount: write it like 5000%s", text, denom)
	}
	if match[2] != "" && !strings.EqualFold(match[2], denom) {
		return sdk.Coin{}, fmt.Errorf("%q is not in %s, the denomination of deposits and fees", text, denom)
	}
	// Without its leading zeros, which would make it octal.
	digits := strings.TrimLeft(strings.NewReplacer(",", "", "_", "").Replace(match[1]), "0")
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
