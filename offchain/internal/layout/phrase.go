package layout

import (
	"errors"
	"fmt"
	"math/big"
	"strings"
	"unicode"

	"github.com/cosmos/go-bip39"
	"golang.org/x/text/unicode/norm"

	"github.com/cumulusnet/cumulus/offchain/internal/must"
)

const (
	// PhraseMark is the first word of a phrase. It names the format, and keeps
	// a phrase and an account's mnemonic from being taken for each other.
	PhraseMark = "cumulus"
	// PhraseWords is the length of a phrase, with its mark.
	PhraseWords = 25

	bitsPerWord  = 11
	checksumBits = 8
)

// Phrase spells the secret as PhraseMark and 24 BIP-39 words.
func (s Secret) Phrase() string {
	return PhraseMark + " " + must.Succeed(bip39.NewMnemonic(s.key[:]))
}

// Words finds the words in text as people type it: in any case, and with any
// spaces, line ends, numbering and punctuation between them.
func Words(text string) []string {
	return strings.FieldsFunc(strings.ToLower(norm.NFKC.String(text)), func(r rune) bool { return !unicode.IsLetter(r) })
}

// ParsePhrase reads a phrase. Its errors never quote a word.
func ParsePhrase(text string) (Secret, error) {
	words := Words(text)
	if len(words) == 0 || words[0] != PhraseMark {
		return Secret{}, fmt.Errorf("an owner phrase starts with the word %q; the account's mnemonic is a different phrase", PhraseMark)
	}
	if len(words) != PhraseWords {
		return Secret{}, fmt.Errorf("an owner phrase has %d words, and this has %d", PhraseWords, len(words))
	}
	number := new(big.Int)
	for i, word := range words[1:] {
		value, ok := bip39.ReverseWordMap[word]
		if !ok {
			return Secret{}, fmt.Errorf("word %d of the owner phrase is not in the word list; check its spelling", i+2)
		}
		number.Lsh(number, bitsPerWord).Or(number, big.NewInt(int64(value)))
	}
	var s Secret
	number.Rsh(number, checksumBits).FillBytes(s.key[:])
	if s.Phrase() != strings.Join(words, " ") {
		return Secret{}, errors.New("the owner phrase fails its checksum; a word is wrong or out of order")
	}
	return s, nil
}
