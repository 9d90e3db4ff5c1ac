package e2e

import (
	"fmt"
	"math/rand/v2"
	"net"
	"testing"

	"github.com/stretchr/testify/require"
)

// Ranges lie below the default localnet's ports and below those that the kernel hands to outgoing connections.
const (
	firstPort  = 10000
	portRanges = 160
)

// reservePorts returns the first of 100 ports that no other test uses, in this process or another.
// The claim is a listener on the last of them, which the kernel frees however the test ends.
func reservePorts(t testing.TB) int {
	t.Helper()
	for _, i := range rand.Perm(portRanges) {
		base := firstPort + 100*i
		claim, err := net.Listen("tcp", loopback(base+99))
		if err != nil {
			continue
		}
		if portsFree(base, base+99) {
			t.Cleanup(func() { require.NoError(t, claim.Close()) })
			return base
		}
		require.NoError(t, claim.Close())
	}
	t.Fatal("no free range of ports")
	return 0
}

func portsFree(from, to int) bool {
	for port := from; port < to; port++ {
		listener, err := net.Listen("tcp", loopback(port))
		if err != nil || listener.Close() != nil {
			return false
		}
	}
	return true
}

func loopback(port int) string { return fmt.Sprintf("127.0.0.1:%d", port) }
