package e2e

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/testproxy"
	audit "github.com/cumulusnet/cumulus/x/audit/types"
)

// sharedVault is a vault that the release and this build both use, in the same two homes.
type sharedVault struct {
	// n runs the commands of this build.
	n        *network
	released string
	// files has the content of each path of the vault.
	files map[string]string
}

func (v *sharedVault) old() *network { return v.n.using(v.released) }

func (v *sharedVault) current() *network { return v.n.using(binary) }

func TestVaultOfTheReleaseMovesToSets(t *testing.T) {
	released := releasedBinary(t)
	t.Parallel()
	v := &sharedVault{n: startNetwork(t, netOptions{binary: released, servers: 4}), released: released, files: map[string]string{}}

	t.Log("the release makes a vault")
	v.old().vault("owner", "init", "--spread", "2/3", "--every", "1h", "--duration", "7d")
	v.stage(v.old(), "staged before the upgrade")
	v.old().vault("owner", "steward", v.n.home("steward"))
	v.old().vault("owner", "fund", "1000000000000")
	lapsed := v.putBriefly(v.old(), "written before the upgrade")
	v.requireFormat2WaitsForTheChain()

	t.Log("both programs use it on the upgraded chain")
	v.n.restartAtVersion3()
	v.requireRenews(v.old(), lapsed)
	v.requireReadBy(v.current(), "owner")
	v.requireRenews(v.current(), v.putBriefly(v.current(), "written by this build"))
	v.stage(v.current(), "staged by this build")
	v.requireReadBy(v.old(), "owner")
	v.old().vault("owner", "flush")
	v.put(v.old(), "written by the release")
	v.stage(v.old(), "still staged")

	t.Log("it moves to sets, and loses a server half-way")
	v.moveAndLoseAServer()
	v.requireReadBy(v.current(), "owner")

	t.Log("the release refuses it")
	v.requireRefusedByTheRelease()
	v.current().vault("owner", "flush")
	require.Equal(t, "ok", v.current().vaultStatus("steward").Health)
	v.requireReadBy(v.current(), v.current().phraseHome("owner"))
}

func (v *sharedVault) newContent(name string) (path, content string) {
	path, content = "bucket/"+name, strings.Repeat(name+"\n", 1000)
	v.files[path] = content
	return path, content
}

func (v *sharedVault) put(program *network, name string) {
	path, content := v.newContent(name)
	program.vault("owner", "put", savedAs(v.n.t, "file", content), path)
}

// putBriefly writes a file under deals that run out within seconds, and returns its shares.
func (v *sharedVault) putBriefly(program *network, name string) []vaultShare {
	program.vault("owner", "init", "--every", "2s", "--duration", "8s")
	v.put(program, name)
	program.vault("owner", "init", "--every", "1h", "--duration", "7d")
	volumes := program.vaultStatus("steward").Volumes
	return volumes[len(volumes)-1].Shares
}

// stage writes a file over S3, and kills the endpoint before it seals that.
func (v *sharedVault) stage(program *network, name string) {
	t, first := v.n.t, len(v.files) == 0
	e := program.serveS3("owner", 75)
	defer e.kill()
	if first {
		_, err := e.sdk().CreateBucket(t.Context(), &s3.CreateBucketInput{Bucket: aws.String("bucket")})
		require.NoError(t, err)
	}
	_, content := v.newContent(name)
	_, err := e.sdk().PutObject(t.Context(), &s3.PutObjectInput{Bucket: aws.String("bucket"), Key: &name, Body: strings.NewReader(content)})
	require.NoError(t, err)
}

func (v *sharedVault) requireReadBy(program *network, home string) {
	t, out, read := v.n.t, filepath.Join(v.n.t.TempDir(), "bucket"), map[string]string{}
	t.Helper()
	program.vault(home, "get", "bucket", out)
	entries, err := os.ReadDir(out)
	require.NoError(t, err)
	for _, entry := range entries {
		content, err := os.ReadFile(filepath.Join(out, entry.Name()))
		require.NoError(t, err)
		read["bucket/"+entry.Name()] = string(content)
	}
	require.Equal(t, v.files, read)
}

// requireRenews waits until the deals of some shares have run out, and has the steward renew them.
func (v *sharedVault) requireRenews(program *network, shares []vaultShare) {
	for _, share := range shares {
		v.n.waitDeal(share.DealID, "its end", func(d audit.Deal) bool { return d.Status.Ended() })
	}
	var done struct {
		Health  string
		Renewed int
	}
	program.runJSON(&done, "steward", "vault", "keep", "--once")
	require.Equal(v.n.t, []any{"ok", len(shares)}, []any{done.Health, done.Renewed})
}

// requireFormat2WaitsForTheChain runs this build on a chain that is not upgraded yet.
func (v *sharedVault) requireFormat2WaitsForTheChain() {
	t, n := v.n.t, v.current()
	n.run("owner", "vault", "upgrade", "--yes").fails("needs the software upgrade v3")
	require.NoError(t, os.CopyFS(n.home("other/keyring-test"), os.DirFS(n.home("owner/keyring-test"))))
	made := n.vault("other", "init", "--spread", "2/3", "--keyring-backend", "test")
	require.Regexp(t, `Format +1, .*vault upgrade`, made.stderr)
	v.old().vault("other", "ls")
}

// moveAndLoseAServer destroys a server that has shares of both formats, just as the second volume is about to join the sets.
func (v *sharedVault) moveAndLoseAServer() {
	t, n := v.n.t, v.current()
	before := n.vaultStatus("steward")
	require.GreaterOrEqual(t, len(before.Volumes), 3)
	var writes atomic.Int32
	node, destroyed := testproxy.New(t, n.rpcURL()), make(chan struct{})
	node.Set(func(ctx context.Context, call testproxy.Call) *testproxy.Reply {
		if call.Sends(&audit.MsgAddFiles{}) && writes.Add(1) > 1 {
			select {
			case <-destroyed:
			case <-ctx.Done():
			}
		}
		return call.Forward()
	})
	move := n.start("owner", "vault", "upgrade", "--move", "--yes", "--node", node.URL)
	eventually(t, "the second volume", func() bool { return writes.Load() > 1 || !move.running() })
	require.True(t, move.running(), move.stderr.String())
	var deals audit.QueryDealsResponse
	n.query("/cumulus/audit/v1/deals?pagination.reverse=true&pagination.limit=1", &deals)
	require.True(t, deals.Deals[0].IsSet())
	lost := deals.Deals[0].Server
	require.True(t, before.uses(lost))
	n.destroyServer(lost)
	close(destroyed)
	moved := move.wait().ok()
	require.Contains(t, moved.stderr, "needs another server")
	require.Contains(t, moved.stdout, fmt.Sprintf("Moved %d volumes", len(before.Volumes)))

	waits := regexp.MustCompile(`waits for server (\w+)`).FindAllStringSubmatch(n.run("steward", "vault", "status").stdout, -1)
	require.Len(t, waits, 1)
	require.Equal(t, lost, waits[0][1])

	after := n.keepUntil("steward", func(s vaultStatus) bool { return !s.uses(lost) })
	require.Len(t, after.Volumes, len(before.Volumes))
	for i, volume := range after.Volumes {
		for j, share := range volume.Shares {
			require.True(t, n.deal(share.DealID).IsSet())
			old := n.deal(before.Volumes[i].Shares[j].DealID)
			require.True(t, old.UnderNotice() || old.Status.Ended(), "deal %d runs on", old.ID)
		}
	}
}

// requireRefusedByTheRelease runs the release's commands in both homes, and in one that has only the phrase. None may send a transaction.
func (v *sharedVault) requireRefusedByTheRelease() {
	const refusal = "upgrade cumulusd to use this vault"
	t, old := v.n.t, v.old()
	status, file := v.current().vaultStatus("owner"), savedAs(t, "file", "text")
	sequences := func() (sequences []uint64) {
		for _, account := range []string{status.Account, old.Addresses["owner"]} {
			var res authtypes.QueryAccountInfoResponse
			old.query("/cosmos/auth/v1beta1/account_info/"+account, &res)
			sequences = append(sequences, res.Info.Sequence)
		}
		return sequences
	}
	before := sequences()

	get := []string{"get", "bucket", t.TempDir()}
	for home, commands := range map[string][][]string{
		"owner": {
			{"init"}, {"ls"}, {"status"}, get, {"put", file, "file"}, {"mv", "bucket", "other"}, {"rm", "-r", "bucket"}, {"flush"},
			{"forget", status.Volumes[0].ID}, {"keep", "--once"}, {"serve", "--listen", loopback(old.basePort + 75)},
			{"credentials"}, {"steward", old.home("second-steward")}, {"fund", "1"},
		},
		"steward":               {{"status"}, {"keep", "--once"}},
		old.phraseHome("owner"): {{"init"}, get},
	} {
		for _, args := range commands {
			old.run(home, slices.Concat([]string{"vault", "--yes", "--node", old.RPC}, args)...).fails(refusal)
		}
	}
	for _, home := range []string{"owner", "steward"} {
		keep := old.start(home, "vault", "keep")
		eventually(t, "a refusal in the log", func() bool { return strings.Contains(keep.stderr.String(), refusal) })
		keep.stop(syscall.SIGTERM).ok()
	}
	// The sets belong to the vault's own account, so the commands for single deals do not reach them.
	set := status.Volumes[0].Shares[0].DealID
	for _, args := range [][]string{{"get", set, filepath.Join(t.TempDir(), "out")}, {"renew", set, "--yes"}, {"repair", set}, {"end", set, "--yes"}, {"challenge", set}} {
		old.run("owner", append([]string{"owner"}, args...)...).fails("belongs to " + status.Account)
	}
	require.Equal(t, before, sequences())

	// Taking coins back needs no manifest, and still works.
	require.Contains(t, old.vault("owner", "withdraw", "1").stdout, "Moved 1ucml")
}
