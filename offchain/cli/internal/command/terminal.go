package command

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// TerminalPath is where to ask the user when standard input carries data.
const TerminalPath = "/dev/tty"

// Stdio in place of a path means standard input or output.
const Stdio = "-"

// IsTerminal reports whether a stream is a terminal.
func IsTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// IsStdin reports whether a path is "-" or another name of a piped standard input.
func IsStdin(path string) bool {
	named, namedErr := os.Stat(path)
	stdin, stdinErr := os.Stdin.Stat()
	return path == Stdio || namedErr == nil && stdinErr == nil && !stdin.Mode().IsRegular() && stdin.Mode()&os.ModeDevice == 0 && os.SameFile(named, stdin)
}

// ReserveStdin keeps the keyring from reading its passphrase from standard
// input, which would swallow the start of the data there.
func ReserveStdin(cmd *cobra.Command) error {
	ctx := client.GetClientContextFromCmd(cmd).WithInput(&passphrases{prompt: cmd.ErrOrStderr()})
	ctx, err := reopenKeyring(cmd, ctx)
	if err != nil {
		return err
	}
	return client.SetCmdClientContext(cmd, ctx)
}

// passphrases yields lines typed at the terminal, without echo.
type passphrases struct {
	prompt io.Writer
	unread []byte
}

func (p *passphrases) Read(into []byte) (int, error) {
	if len(p.unread) == 0 {
		terminal, err := os.Open(TerminalPath)
		if err != nil {
			return 0, errors.New("standard input carries data, and there is no terminal at which to ask for the keyring's passphrase")
		}
		fmt.Fprint(p.prompt, "Keyring passphrase: ")
		line, err := term.ReadPassword(int(terminal.Fd()))
		fmt.Fprintln(p.prompt)
		if err := errors.Join(err, terminal.Close()); err != nil {
			return 0, err
		}
		p.unread = slices.Concat(line, []byte("\n"))
	}
	count := copy(into, p.unread)
	p.unread = p.unread[count:]
	return count, nil
}
