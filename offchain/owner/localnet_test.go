package owner_test

import (
	"os"
	"testing"
)

// The end-to-end tests run this against their localnet, and check what it prints.
func TestExample(t *testing.T) {
	dir := os.Getenv("CUMULUS_LOCALNET")
	if dir == "" {
		t.Skip("set CUMULUS_LOCALNET to the folder of a running localnet")
	}
	t.Chdir(dir)
	Example()
}
