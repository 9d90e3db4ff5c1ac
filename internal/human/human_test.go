package human

import (
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"
)

func TestAmount(t *testing.T) {
	for _, text := range []string{"5000ucml", "5000", " 5,000 UCML\r\n", "5_000ucml", "5\u00a0000", "05000"} {
		coin, err := Amount(text, "ucml")
		require.NoError(t, err, text)
		require.Equal(t, "5000ucml", coin.String(), text)
	}
	// "1,5" and "1.500" mean different amounts to different people.
	for _, text := range []string{"", "ucml", "-5", "1,5", "1.500", "5cml", "0x10", "1e3", strings.Repeat("9", 100)} {
		_, err := Amount(text, "ucml")
		require.Error(t, err, text)
	}
}

func TestAddress(t *testing.T) {
	address := sdk.AccAddress(strings.Repeat("a", 20)).String()
	for _, text := range []string{address, strings.ToUpper(address), "\ufeff " + address[:20] + "\r\n" + address[20:] + "\n"} {
		parsed, err := Address(text)
		require.NoError(t, err)
		require.Equal(t, address, parsed)
	}
	for _, text := range []string{"", address[:len(address)-1], "\x1b[2J"} {
		_, err := Address(text)
		require.ErrorContains(t, err, "not an account address")
		require.NotContains(t, err.Error(), "\x1b")
	}
}

func TestDealID(t *testing.T) {
	for _, text := range []string{"17", " #17\r\n", "017"} {
		id, err := DealID(text)
		require.NoError(t, err, text)
		require.EqualValues(t, 17, id)
	}
	for _, text := range []string{"", "0", "-1", "1 7", "1.0", "18446744073709551616"} {
		_, err := DealID(text)
		require.ErrorContains(t, err, "not a deal id", text)
	}
}

func TestEscape(t *testing.T) {
	require.Equal(t, "Отчёт 報告 (1).pdf", Escape("Отчёт 報告 (1).pdf"))
	require.Equal(t, `a\n\x1b[2J\u202e\xff`, Escape("a\n\x1b[2J\u202e\xff"))
}

func FuzzTypedText(f *testing.F) {
	f.Add("5,000 ucml\x1b")
	f.Fuzz(func(t *testing.T, text string) {
		escaped := Escape(text)
		require.True(t, utf8.ValidString(escaped) && !strings.ContainsFunc(escaped, unicode.IsControl), escaped)
		if coin, err := Amount(text, "ucml"); err == nil {
			require.NoError(t, coin.Validate())
		}
	})
}

func TestList(t *testing.T) {
	require.Equal(t, []string{"a:1", "b:2", "c:3"}, List(" a:1, b:2\r\nc:3,"))
}
