package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// patience bounds every wait. It is far above what any step needs, so that a busy machine fails no test.
const patience = 4 * time.Minute

// binary is the path of the cumulusd under test.
var binary = os.Getenv("CUMULUSD")

func TestMain(m *testing.M) { os.Exit(runTests(m)) }

func runTests(m *testing.M) int {
	if binary == "" {
		dir, err := os.MkdirTemp("", "cumulus-e2e")
		if err != nil {
			fmt.Fprintln(os.Stderr, err)
			return 1
		}
		defer func() { _ = os.RemoveAll(dir) }()
		binary = filepath.Join(dir, "cumulusd")
		if out, err := exec.Command("go", "build", "-ldflags", "-s -w", "-o", binary, "../cmd/cumulusd").CombinedOutput(); err != nil {
			fmt.Fprintf(os.Stderr, "build cumulusd: %v\n%s", err, out)
			return 1
		}
	}
	return m.Run()
}

// eventually polls until done returns true.
func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
