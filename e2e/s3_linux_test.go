package e2e

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// BenchmarkS3 has rclone do the same with `vault serve`, at 4 of 6, and with `rclone serve s3`
// on a plain folder. A time in is until the last write is acknowledged; the time out is
// from the servers. S3_MIB, S3_OBJECTS and S3_OBJECT_BYTES change its size.
func BenchmarkS3(b *testing.B) {
	large := randomFile(b, "large", int64(loadSetting(b, "S3_MIB", 1024))<<20)
	small, content, random := b.TempDir(), make([]byte, loadSetting(b, "S3_OBJECT_BYTES", 4096)), rand.NewChaCha8([32]byte{})
	for i := range loadSetting(b, "S3_OBJECTS", 10_000) {
		_, _ = random.Read(content) // It never fails.
		folder := filepath.Join(small, fmt.Sprint(i/100))
		require.NoError(b, os.MkdirAll(folder, 0o700))
		require.NoError(b, os.WriteFile(filepath.Join(folder, fmt.Sprint(i)), content, 0o600))
	}
	n := startNetwork(b, netOptions{servers: 6, alone: true, blockTime: time.Second})
	n.vault("owner", "init", "--every", "1h", "--duration", "30d")
	vault := n.serveS3("owner", 70)

	plain := &s3Endpoint{url: "http://" + loopback(n.basePort+71), keys: vault.keys, dir: b.TempDir()}
	cmd := exec.Command("rclone", "serve", "s3", b.TempDir(), "--addr", loopback(n.basePort+71), "--auth-key", plain.keys.ID+","+plain.keys.Secret)
	cmd.Env = s3Environment(plain.dir)
	plain.process = startProcess(b, cmd)
	awaitListening(b, plain.url)

	// The plain folder goes first, since the vault goes on to seal after its last answer.
	compare := func(name string, args ...string) {
		var seconds, cpu [2]float64
		for i, e := range []*s3Endpoint{plain, vault} {
			syscall.Sync()
			before, _ := resourcesOf(b, e.cmd.Process.Pid)
			start := time.Now()
			e.client("rclone", args...).ok()
			seconds[i] = time.Since(start).Seconds()
			after, _ := resourcesOf(b, e.cmd.Process.Pid)
			cpu[i] = after - before
		}
		n.vault("owner", "flush")
		_, peak := resourcesOf(b, vault.cmd.Process.Pid)
		b.Logf("%s: vault %.2f s (%.2f s of its CPU, peak %d MB so far), plain %.2f s (%.2f s)", name, seconds[1], cpu[1], peak/1e6, seconds[0], cpu[0])
		b.ReportMetric(seconds[0], name+"-plain-s")
		b.ReportMetric(seconds[1], name+"-s")
	}
	compare("in", "copy", large, "vault:large", "--s3-upload-cutoff", "16M")
	compare("out", "copy", "vault:large", "out", "--multi-thread-cutoff", "16M")
	require.Equal(b, fileHash(b, large), fileHash(b, filepath.Join(vault.dir, "out/large")))
	compare("small", "copy", small, "vault:small")
	vault.client("rclone", "check", small, "vault:small").ok()
	_, peak := resourcesOf(b, vault.cmd.Process.Pid)
	b.ReportMetric(float64(peak)/1e6, "serve-peak-MB")
	b.ReportMetric(0, "ns/op")
}
