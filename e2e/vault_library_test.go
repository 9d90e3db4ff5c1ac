package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestVaultGoPackage(t *testing.T) {
	t.Parallel()
	tests, program := filepath.Join(t.TempDir(), "tests"), buildOutsideTheCheckout(t, "../examples/vault/main.go")
	startProcess(t, exec.Command("go", "test", "-c", "-vet=off", "-ldflags=-s -w", "-o", tests, "../offchain/vault")).wait().ok()
	n := startNetwork(t, netOptions{servers: 6})

	cmd := exec.Command(tests, "-test.run=^TestOnALocalnet$")
	cmd.Env = append(os.Environ(), "CUMULUS_LOCALNET="+n.dir)
	require.Equal(t, "Please keep this safe.\n1000 bytes in 6 shares\n1000 bytes fetched\nok with a margin of 2\nPASS\n", startProcess(t, cmd).wait().ok().stdout)

	// What the program stores, the commands read.
	folder := filepath.Dir(randomFile(t, "file", 1000))
	listing := startProcess(t, exec.Command(program, "-home", filepath.Join(n.dir, "owner"), "-node", n.RPC, folder)).wait().ok().stdout
	require.Contains(t, listing, filepath.Base(folder)+`/file"`)
	n.requireVaultHolds("owner", filepath.Base(folder), folder)
}

// buildOutsideTheCheckout builds a program in a module of its own, where it can import no internal package.
func buildOutsideTheCheckout(t *testing.T, source string) (program string) {
	const module = "github.com/cumulusnet/cumulus"
	checkout, err := filepath.Abs("..")
	require.NoError(t, err)
	dir := t.TempDir()
	for name, from := range map[string]string{"main.go": source, "go.mod": "../go.mod", "go.sum": "../go.sum"} {
		content, err := os.ReadFile(from)
		require.NoError(t, err)
		if name == "go.mod" { // It keeps the checkout's versions, so that the build needs no network.
			content = []byte(strings.Replace(string(content), "module "+module, "module example.com/program", 1) +
				"\nrequire " + module + " v0.0.0\n\nreplace " + module + " => " + checkout + "\n")
		}
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	program = filepath.Join(dir, "program")
	build := exec.Command("go", "build", "-ldflags=-s -w", "-o", program, ".")
	build.Dir, build.Env = dir, append(os.Environ(), "GOPROXY=off", "GOWORK=off")
	startProcess(t, build).wait().ok()
	return program
}
