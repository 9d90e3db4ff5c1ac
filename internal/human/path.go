package human

import (
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"strings"
)

// Path expands a leading ~ or ~USER, which a shell leaves alone after = or in
// quotes, and which no shell sees in a file of settings.
//
// If dir holds something of that very name, it may be someone's keys or data.
// Then the text stays as it is, and the warning says so.
func Path(text, dir string) (path, warning string, err error) {
	first, rest, _ := strings.Cut(filepath.ToSlash(text), "/")
	name, marked := strings.CutPrefix(first, "~")
	if !marked {
		return text, "", nil
	}
	var home string
	if name != "" {
		account, err := user.Lookup(name)
		if err != nil {
			return text, "", nil //nolint:nilerr // As in a shell, it is then an ordinary name.
		}
		home = account.HomeDir
	} else {
		home, err = os.UserHomeDir()
	}
	if literal, err := filepath.Abs(filepath.Join(dir, text)); err == nil && exists(literal) {
		return text, fmt.Sprintf("%q is taken as %q, which exists: move that to the home folder, or give its full path", text, literal), nil
	}
	if err != nil {
		return "", "", fmt.Errorf("%q: %w; give the full path", text, err)
	}
	return filepath.Join(home, rest), "", nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
