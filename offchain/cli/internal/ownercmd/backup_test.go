package ownercmd

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/cosmos/go-bip39"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
)

func seededWords(t *testing.T, seed, size int) string {
	entropy := sha256.Sum256(fmt.Append(nil, seed))
	words, err := bip39.NewMnemonic(entropy[:size])
	require.NoError(t, err)
	return words
}

// inColumns numbers the words down each column.
func inColumns(text string, columns int, format string) string {
	words := strings.Fields(text)
	rows := make([]string, (len(words)+columns-1)/columns)
	for i, word := range words {
		rows[i%len(rows)] += fmt.Sprintf(format, i+1, word)
	}
	return strings.Join(rows, "\n") + "\n"
}

func TestBackupsAreReadAsPeopleWriteThem(t *testing.T) {
	for seed := range 200 {
		phrase, mnemonic := layout.PhraseMark+" "+seededWords(t, seed, 32), seededWords(t, ^seed, 16+16*(seed%2))
		for name, text := range map[string]string{
			"on one line":      mnemonic + " " + phrase,
			"a word to a line": strings.ReplaceAll(phrase+" "+mnemonic, " ", "\n"),
			"after labels":     "Cumulus owner phrase: " + phrase + "\nAccount mnemonic (24 words): " + mnemonic,
			"under labels":     "Owner phrase:\n" + phrase + "\n\nAccount:\n" + mnemonic,
			"under headings":   "Cumulus backup\n2026-03-01\nPhrase\n" + phrase + "\n# for the laptop\nMnemonic\n" + mnemonic,
			"as keys add says": "- address: cumulus1" + strings.Repeat("q7", 19) + "\n**Important** write this mnemonic phrase in a safe place.\n" + mnemonic + "\n" + phrase,
			"in one column":    inColumns(phrase, 1, "%d: %s") + inColumns(mnemonic, 1, "#%d %s"),
			"in two columns":   "Owner phrase\n" + inColumns(phrase, 2, "%2d. %-12s") + inColumns(mnemonic, 2, "%d) %s\t"),
			"in three columns": inColumns(mnemonic, 3, "%d,%s,") + "\n" + inColumns(phrase, 3, "%d: %s "),
			"across the rows":  inColumns(phrase, 25, "%d.%s ") + mnemonic,
		} {
			phrases, rest, err := splitBackup(backupWords(text))
			require.NoError(t, err, "%s:\n%s", name, text)
			require.Equal(t, []string{phrase, mnemonic}, append(phrases, rest), name)
		}
	}
}

func TestSeveralPhrasesAreFound(t *testing.T) {
	first, second := layout.GenerateSecret().Phrase(), layout.GenerateSecret().Phrase()
	phrases, mnemonic, err := splitBackup(backupWords(first + "\n" + second))
	require.NoError(t, err)
	require.Equal(t, []string{first, second, ""}, append(phrases, mnemonic))
}

func TestAFaultyBackupNamesItsFault(t *testing.T) {
	phrase, mnemonic := strings.Fields(layout.PhraseMark+" "+seededWords(t, 1, 32)), strings.Fields(seededWords(t, 2, 32))
	for _, c := range []struct {
		words []string
		cause string
	}{
		{nil, "starts with the word"},
		{mnemonic, "starts with the word"},
		{slices.Concat(phrase[:7], phrase[8:]), "a word is missing"},
		{slices.Concat(phrase[:7], phrase[8:], mnemonic), "a word is missing"},
		{slices.Concat(phrase[:7], phrase[8:], phrase), "a word is missing"},
		{slices.Concat(phrase[:8], phrase[7:], mnemonic), "a word too many"},
		{slices.Concat(phrase[:7], []string{"zzz"}, phrase[8:], mnemonic), "word 8 of the owner phrase"},
		{slices.Concat(phrase, mnemonic[1:]), "there are 23"},
		{slices.Concat(phrase, []string{"zzz"}, mnemonic[1:]), "word 1 is not in the word list"},
		{slices.Concat(phrase, mnemonic[1:], mnemonic[:1]), "checksum"},
	} {
		_, _, err := splitBackup(backupWords(strings.Join(c.words, " ")))
		require.ErrorContains(t, err, c.cause)
		require.NotContains(t, err.Error(), "zzz")
	}
}
