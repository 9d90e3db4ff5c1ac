package owner

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gofrs/flock"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/internal/textfile"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
)

// secretPath holds a home's secrets as phrases, one a line. The first seals new
// files. There are more only if a phrase was restored into a home that had one.
func secretPath(home string) string { return filepath.Join(home, "config", "owner_secret.txt") }

// Phrases returns the owner secrets of a home as words to write down. There is
// one, unless another was restored. Without any, the error is ErrNoSecret.
func Phrases(home string) ([]string, error) {
	secrets, err := loadSecrets(home)
	if err != nil {
		return nil, err
	}
	if len(secrets) == 0 {
		return nil, fmt.Errorf("%w: `cumulusd owner put` makes one, and `cumulusd owner recover` restores one", ErrNoSecret)
	}
	return spell(secrets), nil
}

// Restore adds the secret that a phrase spells to a home, and keeps any that is
// there. Case, spacing, numbering and line ends in the phrase do not matter.
func Restore(home, phrase string) error {
	secret, err := layout.ParsePhrase(phrase)
	if err != nil {
		return err
	}
	_, err = addSecret(home, secret, func(held []layout.Secret) bool { return !slices.Contains(held, secret) })
	return err
}

// ensureSecret returns the secret for new files, which it makes on first use.
func (c *Client) ensureSecret() (layout.Secret, error) {
	fresh := layout.GenerateSecret()
	secrets, err := addSecret(c.config.Home, fresh, func(held []layout.Secret) bool { return len(held) == 0 })
	if err != nil {
		return layout.Secret{}, err
	}
	if secrets[0] == fresh {
		c.noticef("Made your owner secret in %s. Without it nobody can read your files, not even you. "+
			"Back it up now: run `cumulusd owner phrase` and keep the words with your account's mnemonic.", secretPath(c.config.Home))
	}
	return secrets[0], nil
}

// addSecret durably appends a secret if it is wanted, and returns all that are then held.
func addSecret(home string, secret layout.Secret, wanted func(held []layout.Secret) bool) (secrets []layout.Secret, err error) {
	path := secretPath(home)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	lock := flock.New(path + ".lock")
	if err := lock.Lock(); err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, lock.Unlock()) }()

	if secrets, err = loadSecrets(home); err != nil || !wanted(secrets) {
		return secrets, err
	}
	secrets = append(secrets, secret)
	return secrets, durable.Replace(path, []byte(strings.Join(spell(secrets), "\n")+"\n"))
}

func loadSecrets(home string) ([]layout.Secret, error) {
	path := secretPath(home)
	text, err := textfile.ReadSecret(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	var secrets []layout.Secret
	for words := range slices.Chunk(layout.Words(string(text)), layout.PhraseWords) {
		secret, err := layout.ParsePhrase(strings.Join(words, " "))
		if err != nil {
			return nil, fmt.Errorf("%s is damaged (%w): move it away and run `cumulusd owner recover`", path, err)
		}
		secrets = append(secrets, secret)
	}
	return secrets, nil
}

func spell(secrets []layout.Secret) []string {
	phrases := make([]string, len(secrets))
	for i, secret := range secrets {
		phrases[i] = secret.Phrase()
	}
	return phrases
}
