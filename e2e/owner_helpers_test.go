package e2e

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
)

// Terms that end within a few blocks, and terms whose first round no test lives to see.
var (
	briefTerms = []string{"--rounds=2"}
	idleTerms  = []string{"--rounds=1", "--interval=100000", "--window=20"}
)

// ownerDeal is a deal in the JSON of the owner's commands.
type ownerDeal struct {
	DealID               string `json:"deal_id"`
	FileID               string `json:"file_id"`
	Status, Health, Name string
	Size                 int64 `json:",string"`
	StoredSize           int64 `json:"stored_size,string"`
}

func (n *network) ownerDeals() []ownerDeal {
	n.t.Helper()
	var list struct{ Deals []ownerDeal }
	n.runJSON(&list, "owner", "owner", "ls")
	return list.Deals
}

// startPut starts `owner put --yes --output json`.
func (n *network) startPut(path string, flags ...string) *process {
	n.t.Helper()
	return n.start("owner", append([]string{"owner", "put", path, "--yes", "--output=json"}, flags...)...)
}

func (r result) ownerDeal() (deal ownerDeal) {
	r.t.Helper()
	r.ok().decode(&deal)
	return deal
}

// feed runs a command with the given standard input.
func (n *network) feed(input io.Reader, home string, args ...string) result {
	n.t.Helper()
	cmd := n.command(home, args...)
	cmd.Stdin = input
	return startProcess(n.t, cmd).wait()
}

// purses are the balances of the owner, the server and the auditor.
func (n *network) purses() [3]int64 {
	n.t.Helper()
	return [3]int64{n.balance("owner"), n.balance("server"), n.balance("auditor")}
}

func (n *network) requireGains(before [3]int64, owner, server, auditor int64) {
	n.t.Helper()
	require.Equal(n.t, [3]int64{before[0] + owner, before[1] + server, before[2] + auditor}, n.purses())
}

func (n *network) storeFolder(id string) string {
	n.t.Helper()
	return filepath.Join(n.home("server"), "store", "v1", fmt.Sprintf("%x", n.deal(id).File.ID))
}

// scribble overwrites a share of each pack of a deal, at a random place.
func (n *network) scribble(id string, share float64) {
	n.t.Helper()
	paths, err := filepath.Glob(filepath.Join(n.storeFolder(id), "*.pack"))
	require.NoError(n.t, err)
	require.NotEmpty(n.t, paths)
	random := rand.New(rand.NewPCG(1, 2))
	for _, path := range paths {
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		require.NoError(n.t, err)
		size, err := file.Seek(0, io.SeekEnd)
		require.NoError(n.t, err)
		length := int64(math.Ceil(share * float64(size)))
		_, err = file.WriteAt(make([]byte, length), random.Int64N(size-length+1))
		require.NoError(n.t, errors.Join(err, file.Close()))
	}
}

func requireEntries(t testing.TB, dir string, want ...string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	require.Equal(t, want, names)
}

// A valve relays connections to the server, and cuts them all once it has passed its allowance of bytes.
type valve struct{ allowance, passed atomic.Int64 }

// installValve registers a valve as the server's endpoint.
func (n *network) installValve() *valve {
	n.t.Helper()
	v, server := new(valve), n.provider("server").Server.Endpoint
	v.allow(math.MaxInt64)
	listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", n.basePort+60))
	require.NoError(n.t, err)
	n.t.Cleanup(func() { require.NoError(n.t, listener.Close()) })
	go func() {
		for caller, err := listener.Accept(); err == nil; caller, err = listener.Accept() {
			if callee, err := net.Dial("tcp", server); err == nil {
				go v.relay(caller, callee)
				go v.relay(callee, caller)
			} else {
				_ = caller.Close() // The caller learns all that there is to know.
			}
		}
	}()
	n.run("server", "server", "init", "--endpoint", listener.Addr().String()).ok()
	n.run("server", "server", "register").ok()
	return v
}

func (v *valve) relay(from, to net.Conn) {
	for !v.shut() {
		count, err := io.CopyN(to, from, 1<<16)
		if v.passed.Add(count); err != nil {
			break
		}
	}
	_, _ = from.Close(), to.Close() // The other direction may have closed them.
}

func (v *valve) allow(bytes int64) { v.passed.Store(0); v.allowance.Store(bytes) }

func (v *valve) shut() bool { return v.passed.Load() >= v.allowance.Load() }
