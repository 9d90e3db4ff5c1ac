package e2e

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/harness"
)

// reservePorts returns the first of 100 ports that no other test uses, in this process or another.
func reservePorts(t testing.TB) int {
	t.Helper()
	base, claim, err := harness.ClaimPorts()
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, claim.Close()) })
	return base
}

func loopback(port int) string { return fmt.Sprintf("127.0.0.1:%d", port) }
