package e2e

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/creack/pty"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/cumulusnet/cumulus/internal/harness"
)

// A terminal shows a command's standard error, and takes what its user types.
type terminal struct {
	*process
	keyboard *os.File
	screen   harness.Output
}

func atTerminal(t *testing.T, cmd *exec.Cmd) *terminal {
	t.Helper()
	keyboard, tty, err := pty.Open()
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, keyboard.Close()) })
	require.NoError(t, pty.Setsize(keyboard, &pty.Winsize{Rows: 40, Cols: 120}))
	if cmd.Stdin == nil {
		cmd.Stdin = tty
	}
	cmd.Stderr, cmd.SysProcAttr = tty, &syscall.SysProcAttr{Setsid: true, Setctty: true, Ctty: syscall.Stderr}
	term := &terminal{process: startProcess(t, cmd), keyboard: keyboard}
	require.NoError(t, tty.Close())
	go io.Copy(&term.screen, keyboard) //nolint:errcheck // It ends with an error when the command does.
	return term
}

func (term *terminal) await(text string) {
	term.t.Helper()
	eventually(term.t, text, func() bool { return strings.Contains(term.screen.String(), text) })
}

func (term *terminal) answer(prompt, line string, hidden bool) {
	term.t.Helper()
	term.await(prompt)
	eventually(term.t, "the right echo", func() bool {
		state, err := unix.IoctlGetTermios(int(term.keyboard.Fd()), unix.TCGETS)
		require.NoError(term.t, err)
		return (state.Lflag&unix.ECHO == 0) == hidden
	})
	_, err := term.keyboard.WriteString(strings.TrimSpace(line) + "\n")
	require.NoError(term.t, err)
}

func TestOwnerAtATerminal(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{})
	cmd := n.command("owner", append([]string{"owner", "put", "-", "--output=json"}, idleTerms...)...)
	cmd.Stdin = strings.NewReader("n\nthis is the file, not an answer")
	put := atTerminal(t, cmd)
	put.answer("Make this deal?", "y", false)
	id := put.wait().ownerDeal().DealID
	put.await("[====")

	phrase := n.run("owner", "owner", "phrase").ok().stdout
	mnemonic, err := os.ReadFile(filepath.Join(n.home("owner"), "mnemonic.txt"))
	require.NoError(t, err)
	settings := []string{"--keyring-backend=test", "--chain-id", n.ChainID, "--node", n.RPC}
	recovery := atTerminal(t, n.command("new", append([]string{"owner", "recover"}, settings...)...))
	recovery.answer("Owner phrase", phrase, true)
	recovery.answer("Account mnemonic", string(mnemonic), true)
	recovery.wait().ok()
	require.NotContains(t, recovery.screen.String(), strings.Join(strings.Fields(phrase)[1:3], " "))
	require.Equal(t, "n\nthis is the file, not an answer", n.run("new", append([]string{"owner", "get", id, "-"}, settings...)...).ok().stdout)
}
