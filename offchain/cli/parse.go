package cli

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

// compact lowers the case and drops the spaces, line ends and invisible marks
// that typing and pasting leave in a word.
func compact(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, text)
}

// parseAddress returns an account address in the form that the chain stores.
func parseAddress(text string) (string, error) {
	address, err := sdk.AccAddressFromBech32(compact(text))
	if err != nil {
		return "", fmt.Errorf("%q is not an account address: %s", text, escape(err.Error()))
	}
	return address.String(), nil
}

// parseAmount reads "5000ucml", "5,000 UCML" or "5000" as a coin of denom.
func parseAmount(text, denom string) (sdk.Coin, error) {
	match := amountPattern.FindStringSubmatch(compact(text))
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

// parseDealID reads "7" or "#7".
func parseDealID(text string) (uint64, error) {
	id, err := strconv.ParseUint(strings.TrimPrefix(compact(strings.Join(strings.Fields(text), "_")), "#"), 10, 64)
	if err != nil || id == 0 {
		return 0, fmt.Errorf("%q is not a deal id: ids are whole numbers from 1", text)
	}
	return id, nil
}

// splitList splits at commas and spaces.
func splitList(text string) []string {
	return strings.FieldsFunc(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })
}
