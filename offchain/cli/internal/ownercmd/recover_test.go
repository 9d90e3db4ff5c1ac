package ownercmd

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
)

func TestSplitBackup(t *testing.T) {
	first, second := layout.GenerateSecret().Phrase(), layout.GenerateSecret().Phrase()
	phrases, mnemonic, err := splitBackup(strings.Fields("some " + first + " " + second + " words"))
	require.NoError(t, err)
	require.Equal(t, []string{first, second}, phrases)
	require.Equal(t, "some words", mnemonic)

	for _, text := range []string{"", "only a mnemonic", first + " cumulus"} {
		_, _, err := splitBackup(strings.Fields(text))
		require.Error(t, err)
	}
}
