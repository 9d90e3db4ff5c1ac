package ownercmd

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cosmos/go-bip39"
	"golang.org/x/text/unicode/norm"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
)

var (
	// label is what stands before a colon at the start of a line, as in "Owner phrase: ".
	label = regexp.MustCompile(`^[^\pL\d:]*\pL[^:]*:`)
	// remark is a comment, or an address that was noted beside the words.
	remark       = regexp.MustCompile(`^\s*#+\s*[^\d\s#].*|\pL+1[a-z\d]{38,}`)
	numberOrWord = regexp.MustCompile(`\d+|\pL+`)
	// headingWords are what headings are made of, though many are in the word list too.
	headingWords = strings.Fields("account backup cumulus key mnemonic my owner phrase recovery secret seed the wallet words")

	mnemonicLengths = []int{12, 15, 18, 21, 24}
)

// backupWords returns the words of a backup as people write one down: under
// labels or headings, and numbered in any number of columns.
func backupWords(text string) []string {
	var (
		words []string
		list  numberedList
	)
	lines := strings.FieldsFunc(strings.ToLower(norm.NFKC.String(text)), func(r rune) bool { return r == '\n' })
	for i, line := range lines {
		line = remark.ReplaceAllString(line, "")
		if found := label.FindString(line); found != "" && !isData(found) {
			words, line = list.moveTo(words), line[len(found):]
		}
		if isHeading(line, lines[:i], lines[i+1:]) {
			words = list.moveTo(words)
			continue
		}
		number, numbered := 0, false
		for _, token := range numberOrWord.FindAllString(line, -1) {
			switch n, err := strconv.Atoi(token); {
			case err == nil:
				if number, numbered = n, true; list.has(n) {
					words = list.moveTo(words)
				}
			case numbered:
				list = append(list, numberedWord{number, token})
			default:
				words = append(list.moveTo(words), layout.Words(token)...)
			}
		}
	}
	return list.moveTo(words)
}

// isData reports whether what looks like a label is the start of a phrase.
func isData(text string) bool {
	words := layout.Words(text)
	return slices.Equal(words, []string{layout.PhraseMark}) || len(words) >= mnemonicLengths[0] && countUnlisted(words) <= 1
}

// isHeading must never hold for a row of a mnemonic with one slip in it: what
// was left might pass the short checksum, and be another account's.
func isHeading(line string, preceding, following []string) bool {
	words := layout.Words(line)
	if len(words) == 0 {
		return false
	}
	strange := countUnlisted(words)
	if !slices.ContainsFunc(words, func(word string) bool { return !slices.Contains(headingWords, word) }) {
		if len(words) > 1 || strange > 0 {
			return true
		}
		// One word of the list is a heading only above a long line, and not at the foot of a column.
		return words[0] != layout.PhraseMark && !strings.ContainsAny(line, "0123456789") &&
			len(following) > 0 && len(layout.Words(following[0])) >= mnemonicLengths[0] &&
			(len(preceding) == 0 || len(layout.Words(preceding[len(preceding)-1])) != 1)
	}
	return strange >= 2 && 3*strange >= len(words)
}

func unlisted(word string) bool {
	_, listed := bip39.ReverseWordMap[word]
	return !listed && word != layout.PhraseMark
}

func countUnlisted(words []string) (count int) {
	for _, word := range words {
		if unlisted(word) {
			count++
		}
	}
	return count
}

type numberedWord struct {
	number int
	word   string
}

// numberedList is words as they were met, each under the last number before it in its line.
type numberedList []numberedWord

func (l *numberedList) has(number int) bool {
	return slices.ContainsFunc(*l, func(w numberedWord) bool { return w.number == number })
}

// moveTo appends the list in the order of its numbers, and empties it.
func (l *numberedList) moveTo(words []string) []string {
	slices.SortStableFunc(*l, func(a, b numberedWord) int { return cmp.Compare(a.number, b.number) })
	for _, w := range *l {
		words = append(words, w.word)
	}
	*l = nil
	return words
}

// splitBackup finds the owner phrases by their first word. The rest is the
// mnemonic. Its errors never quote a word.
func splitBackup(words []string) (phrases []string, mnemonic string, err error) {
	for start := slices.Index(words, layout.PhraseMark); start >= 0 || phrases == nil; start = slices.Index(words, layout.PhraseMark) {
		start = max(start, 0) // Without the mark, ParsePhrase says what is missing.
		end := min(start+layout.PhraseWords, len(words))
		phrase := strings.Join(words[start:end], " ")
		if _, err := layout.ParsePhrase(phrase); err != nil {
			return nil, "", cmp.Or(miscounted(words, start), err)
		}
		phrases, words = append(phrases, phrase), slices.Concat(words[:start], words[end:])
	}
	if len(words) == 0 {
		return phrases, "", nil
	}
	return phrases, strings.Join(words, " "), checkMnemonic(words)
}

// miscounted explains a bad phrase by the number of words, if that is the cause.
// A phrase that lacks a word takes in the next one, whatever that belongs to.
func miscounted(words []string, start int) error {
	if len(words) == 0 || words[start] != layout.PhraseMark {
		return nil
	}
	others := len(words)
	for _, word := range words {
		if word == layout.PhraseMark {
			others -= layout.PhraseWords
		}
	}
	fits := func(count int) bool { return count == 0 || slices.Contains(mnemonicLengths, count) }
	switch {
	case fits(others + 1):
		return fmt.Errorf("a word is missing: an owner phrase has %d words, and this has %d; compare it with your backup", layout.PhraseWords, layout.PhraseWords-1)
	case fits(others - 1):
		return fmt.Errorf("there is a word too many: an owner phrase has %d words, and this has %d; look for one that is doubled or split", layout.PhraseWords, layout.PhraseWords+1)
	}
	return nil
}

func checkMnemonic(words []string) error {
	const cause = "the words besides the owner phrase are not a valid account mnemonic"
	if !slices.Contains(mnemonicLengths, len(words)) {
		return fmt.Errorf("%s: there are %d, where a mnemonic has 24 or 12; look for a missing word, and end any label with a colon", cause, len(words))
	}
	if i := slices.IndexFunc(words, unlisted); i >= 0 {
		return fmt.Errorf("%s: word %d is not in the word list; check its spelling", cause, i+1)
	}
	if _, err := bip39.MnemonicToByteArray(strings.Join(words, " ")); err != nil {
		return errors.New(cause + ": they fail its checksum, so a word is wrong or out of order")
	}
	return nil
}
