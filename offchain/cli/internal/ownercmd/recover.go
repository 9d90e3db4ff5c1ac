package ownercmd

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/crypto/hd"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/cumulusnet/cumulus/internal/textfile"
	"github.com/cumulusnet/cumulus/offchain/cli/internal/command"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/owner"
)

// maxBackupSize bounds the text that recover reads from standard input.
const maxBackupSize = 1 << 20

func phraseCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "phrase",
		Short:   "Show the owner secret as words to back up",
		Example: "  cumulusd owner phrase",
		Args:    cobra.ExactArgs(0),
		RunE: command.Run(ownerRole, func(s command.Session, _ []string) error {
			phrases, err := owner.Phrases(s.Home)
			if err != nil {
				return err
			}
			s.Notef("Keep these words secret. They alone let anyone read, change and delete everything in your vault, and spend the coins in its account.\n" +
				"Files stored with `owner put` also need your account's mnemonic, so back up both.")
			return s.Print(map[string]any{"phrase": phrases[0], "other_phrases": phrases[1:]}, strings.Join(phrases, "\n"))
		}),
	}
}

func recoverCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "recover [FILE...]",
		Short: "Restore the owner secret and the account's key into a home",
		Long: `Read the owner phrase, and the account's mnemonic unless its key is in the keyring already, from
the files, from standard input or at a prompt. Case, spacing, labels and which of the two
comes first do not matter, and numbered words may stand in columns.
No secret or key that the home already has is replaced.`,
		Example: "  cumulusd owner recover\n  cumulusd owner recover phrase.txt mnemonic.txt",
		PreRunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 || slices.ContainsFunc(args, command.IsStdin) {
				return command.ReserveStdin(cmd)
			}
			return nil
		},
		RunE: command.Run(ownerRole, func(s command.Session, args []string) error {
			words, err := readBackup(s, args)
			if err != nil {
				return err
			}
			phrases, mnemonic, err := splitBackup(words)
			if err != nil {
				return err
			}
			address, err := restoreKey(s, mnemonic)
			if err != nil {
				return err
			}
			for _, phrase := range phrases {
				if err := owner.Restore(s.Home, phrase); err != nil {
					return err
				}
			}
			text := "Restored the owner secret for account " + address + ". `cumulusd owner ls` lists your files."
			if address == "" {
				text = "Restored the owner secret. The account's key is missing: run this again with its mnemonic as well."
			}
			return s.Print(map[string]string{"address": address}, text)
		}),
	}
}

func readBackup(s command.Session, paths []string) ([]string, error) {
	if terminal, ok := s.Cmd.InOrStdin().(*os.File); ok && command.IsTerminal(terminal) && len(paths) == 0 {
		return promptBackup(s, terminal)
	}
	if len(paths) == 0 {
		paths = []string{command.Stdio}
	}
	var words []string
	for _, path := range paths {
		var text []byte
		var err error
		if path != command.Stdio {
			text, err = textfile.Read(path)
		} else if text, err = io.ReadAll(io.LimitReader(s.Cmd.InOrStdin(), maxBackupSize)); err == nil {
			text, err = textfile.Decode(text)
		}
		if err != nil {
			return nil, err
		}
		words = append(words, backupWords(string(text))...)
	}
	return words, nil
}

// promptBackup reads without echo. An empty line ends what has too few words.
func promptBackup(s command.Session, terminal *os.File) ([]string, error) {
	prompt := func(what string, enough int) (words []string, err error) {
		s.Cmd.PrintErr(what + " (hidden; an empty line ends it): ")
		defer s.Cmd.PrintErrln()
		for text := ""; len(words) < enough; {
			line, err := term.ReadPassword(int(terminal.Fd()))
			if err != nil || len(line) == 0 {
				return words, err
			}
			text += string(line) + "\n"
			words = backupWords(text)
		}
		return words, nil
	}
	phrase, err := prompt("Owner phrase", layout.PhraseWords)
	if err != nil {
		return nil, err
	}
	if _, _, err := splitBackup(phrase); err != nil {
		return nil, err
	}
	if _, missing := s.Account(); missing != nil {
		mnemonic, err := prompt("Account mnemonic", layout.PhraseWords-1)
		return append(phrase, mnemonic...), err
	}
	return phrase, nil
}

// restoreKey adds a mnemonic's key to the keyring, and returns the account's
// address, or nothing if there is neither a key nor a mnemonic.
func restoreKey(s command.Session, mnemonic string) (string, error) {
	held, missing := s.Account()
	if mnemonic == "" {
		return held.Address(), nil
	}
	secret, err := hd.Secp256k1.Derive()(mnemonic, keyring.DefaultBIP39Passphrase, sdk.FullFundraiserPath)
	if err != nil { // It would quote the words.
		return "", errors.New("the words besides the owner phrase are not a valid account mnemonic: check their number, spelling and order")
	}
	address := sdk.AccAddress(hd.Secp256k1.Generate()(secret).PubKey().Address()).String()
	name := cmp.Or(strings.TrimSpace(s.Cmd.Flag(flags.FlagFrom).Value.String()), s.Client.KeyringDefaultKeyName, ownerRole)
	switch {
	case missing != nil:
		if _, err := s.Client.Keyring.NewAccount(name, mnemonic, keyring.DefaultBIP39Passphrase, sdk.FullFundraiserPath, hd.Secp256k1); err != nil {
			return "", fmt.Errorf("add key %q: %w", name, err)
		}
	case held.Address() != address:
		return "", fmt.Errorf("key %q is account %s, and the mnemonic is of %s: give it another name with --from", name, held.Address(), address)
	}
	return address, nil
}
