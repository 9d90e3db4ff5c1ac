package e2e

import (
	"context"
	"fmt"
	"net"
	"os"
	"regexp"
	"strconv"
	"testing"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

func TestServerKeepsItsLimitsUnderAMemoryCap(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{noServer: true})
	n.configure("server", "file_size", `"64MiB"`)
	n.configure("server", "stall", `"1h"`)
	// The cap counts the stacks of threads in full, hence small ones.
	server := n.startServer("ulimit -s 512; ulimit -d 512000")
	path := randomFile(t, "audited", 10<<20)
	id := n.put(path, "--rounds=8", "--interval=4", "--samples=30", serverPatience)
	n.run("owner", "owner", "put", randomFile(t, "too large", 60<<20), "--yes").fails("limit for one upload is 64MiB")

	// Checking a renewal makes the server look the deal up, so it now counts the owner as a customer.
	n.waitDeal(id, "its opening", func(d audit.Deal) bool { return d.Period > 0 })
	n.run("owner", "owner", "renew", id, "--dry-run").ok()

	// More idle connections than it keeps.
	endpoint := n.serverEndpoint()
	for range 600 {
		conn, err := net.Dial("tcp", endpoint)
		require.NoError(t, err)
		t.Cleanup(func() { require.NoError(t, conn.Close()) })
	}

	// A gibibyte in messages over the limit.
	stranger, huge := n.dialServer(secp256k1.GenPrivKey()), bytesField(2, make([]byte, 64<<20))
	for range 16 {
		err := stranger.Invoke(t.Context(), storageService+"Begin", huge, new([]byte))
		require.ErrorContains(t, err, "larger than max")
	}

	// Fetches that are never read, and other calls that never say a word.
	stalling, release := context.WithCancel(t.Context())
	defer release()
	open := func(conn *grpc.ClientConn, method string) grpc.ClientStream {
		stream, err := conn.NewStream(stalling, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, storageService+method)
		require.NoError(t, err)
		return stream
	}
	owner, file := n.dialServer(n.privateKeyOf("owner")), n.deal(id).File
	for range 100 {
		_ = open(owner, "Fetch").SendMsg(append(bytesField(1, file.ID), 3<<3, 100)) // A refused stream may be closed already.
		open(owner, "Upload")
	}
	for range 10 {
		conn := n.dialServer(secp256k1.GenPrivKey())
		for range 20 {
			open(conn, "Begin")
		}
	}
	for method, refused := range map[string]float64{"Fetch": 100 - 32, "Upload": 100 - 4, "Begin": 200 - 32} {
		n.waitMetric("server", `calls_total{method="`+method+`",result="busy"}`, equals(refused))
	}
	require.Equal(t, codes.ResourceExhausted, status.Code(open(stranger, "Begin").RecvMsg(new([]byte))))
	require.Equal(t, codes.PermissionDenied, status.Code(open(stranger, "Fetch").RecvMsg(new([]byte))))

	// With all of them still stalled, rounds are proved and known accounts are served.
	n.run("owner", "owner", "put", path, "--dry-run").ok()
	late := n.dialServer(n.privateKeyOf("owner"))
	n.waitDeal(id, "its first round", func(d audit.Deal) bool { return d.Period > 0 && n.height() >= d.RoundHeight(1) })
	round := []byte{1 << 3, byte(n.deal(id).ID), 2 << 3, 1, 3 << 3, 1}
	require.NoError(t, late.Invoke(t.Context(), storageService+"Prove", bytesField(1, bytesField(1, round)), new([]byte)))
	n.requireServerPaid(id)
	release()

	// Then as many real uploads at once as one owner gets, and more.
	var puts []*process
	for i := range 6 {
		puts = append(puts, n.start("owner", "owner", "put", randomFile(t, fmt.Sprint("parallel", i), 16<<20), "--yes", "--rounds=1", serverPatience))
	}
	for _, put := range puts {
		put.wait().ok()
	}
	n.requireFetches(id, path)

	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", server.cmd.Process.Pid))
	require.NoError(t, err)
	peak, err := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(text)[1]))
	require.NoError(t, err)
	t.Logf("the server's peak was %d MB resident", peak*1024/1e6)
	require.Less(t, peak*1024, int(400e6))
}

func TestServerRefusesUploadsThatTheDiskCannotTake(t *testing.T) {
	t.Parallel()
	n := startNetwork(t, netOptions{noServer: true})
	// Any write past a file's first MiB fails, as it does on a full disk.
	n.startServer("ulimit -f 2048")
	path := randomFile(t, "small", 100_000)
	id := n.put(path, "--rounds=8", "--interval=2", serverPatience)

	balance, large := n.balance("owner"), randomFile(t, "large", 4<<20)
	n.run("owner", "owner", "put", large, "--yes").fails("its disk is full")
	require.Equal(t, balance, n.balance("owner"))
	require.Len(t, n.serverPacks(), 1)
	n.requireServerPaid(id)
	n.requireFetches(id, path)

	n.kill("server")
	n.startServer("")
	n.requireFetches(n.put(large, serverPatience), large)
}
