package e2e

import (
	"crypto/x509"
	"encoding/pem"
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/stretchr/testify/require"
)

// s3Vault outlives the loss of two of the network's four servers.
func (n *network) s3Vault(t *testing.T) string {
	return n.newVault(t, "--spread", "2/4", "--every", "30s")
}

func TestS3(t *testing.T) {
	for _, program := range []string{"rclone", "restic", "aws"} {
		needProgram(t, program)
	}
	t.Parallel()
	n := startNetwork(t, netOptions{servers: 4})
	n.concurrently(t, map[string]func(*testing.T, *network){"rclone": testRclone, "aws": testAWS})
	n.concurrently(t, map[string]func(*testing.T, *network){"killed": testServeKilled, "manual": testS3Manual, "keys": testNamedKeys})
	t.Run("restic", func(t *testing.T) { testRestic(t, n.in(t)) }) // It destroys servers.
}

// sourceTree is a part of this project, with a file that goes in parts and some awkward names.
func sourceTree(t *testing.T) string {
	tree := filepath.Dir(randomFile(t, "large", 11<<20))
	require.NoError(t, os.CopyFS(filepath.Join(tree, "x"), os.DirFS("../x")))
	for _, name := range []string{"empty", "a b+c%20&d=e", "ünï 文"} {
		require.NoError(t, os.WriteFile(filepath.Join(tree, name), []byte(strings.TrimPrefix(name, "empty")), 0o600))
	}
	return tree
}

// contents has the hash of each file.
func contents(t testing.TB, top string) map[string]string {
	files := map[string]string{}
	require.NoError(t, filepath.WalkDir(top, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[path[len(top):]] = fileHash(t, path)
		}
		return err
	}))
	return files
}

func (n *network) requireContents(home, path, local string) {
	n.t.Helper()
	out := filepath.Join(n.t.TempDir(), "out")
	n.vault(home, "get", path, out)
	require.Equal(n.t, contents(n.t, local), contents(n.t, out))
}

func testRclone(t *testing.T, n *network) {
	home, tree := n.s3Vault(t), sourceTree(t)
	n.run(home, "vault", "serve", "--listen", "0.0.0.0:0").fails("--allow-plain-http")
	serve := func() *s3Endpoint {
		e := n.serveS3(home, 70, "--metrics", loopback(n.basePort+71))
		e.settings = []string{"RCLONE_S3_UPLOAD_CUTOFF=6M", "RCLONE_S3_COPY_CUTOFF=5M"}
		return e
	}
	e := serve()
	n.run(home, "vault", "serve", "--listen", loopback(0)).fails("another process serves this vault from this home")
	e.client("rclone", "sync", tree, "vault:tree/first").ok()
	require.NoError(t, os.Remove(filepath.Join(tree, "empty")))
	require.NoError(t, os.WriteFile(filepath.Join(tree, "ünï 文"), []byte("changed"), 0o600))
	e.client("rclone", "sync", tree, "vault:tree/first").ok()

	staged := func() (bytes int64, metrics string) {
		var status struct {
			Bytes int64 `json:"staged_bytes"`
		}
		n.runJSON(&status, home, "vault", "status")
		_, body, err := httpGet("http://" + loopback(n.basePort+71) + "/metrics")
		require.NoError(t, err)
		return status.Bytes, string(body)
	}
	bytes, metrics := staged()
	require.Greater(t, bytes, int64(11<<20))
	require.Regexp(t, `\ncumulus_vault_staged_bytes [1-9]`, metrics)
	n.vault(home, "init", "--limit", "1")
	coins := n.balance(n.vaultStatus(home).Account)
	n.run(home, "vault", "flush").fails("monthly limit")
	e.stop(syscall.SIGTERM).fails("still only in this home")
	require.LessOrEqual(t, coins, n.balance(n.vaultStatus(home).Account))
	n.requireContents(home, "tree/first", tree)
	n.vault(home, "init", "--limit", "1000000000000")
	n.vault(home, "flush")
	e = serve()
	bytes, metrics = staged()
	require.Zero(t, bytes)
	require.Contains(t, metrics, "\ncumulus_vault_staged_bytes 0\n")

	e.client("rclone", "move", "vault:tree/first", "vault:tree/second").ok()
	e.client("rclone", "check", "--download", tree, "vault:tree/second").ok()
	require.Equal(t, "second/\n", e.client("rclone", "lsf", "vault:tree").ok().stdout)
	n.vault(home, "put", filepath.Join(tree, "x"), "tree/put")
	require.Contains(t, e.client("rclone", "sync", "-v", "--checksum", filepath.Join(tree, "x"), "vault:tree/put").ok().stderr, "nothing to transfer")

	for _, key := range []string{"odd/a", "odd/a/b", "odd/c//d", "odd/../x", "odd/fine"} {
		_, err := e.sdk().PutObject(t.Context(), &s3.PutObjectInput{Bucket: aws.String("tree"), Key: &key, Body: strings.NewReader(key)})
		require.NoError(t, err)
	}
	outer := t.TempDir()
	require.Contains(t, n.run(home, "vault", "get", "tree/odd", filepath.Join(outer, "out")).fails("odd/../x").stderr, "odd/c//d")
	requireEntries(t, outer, "out")
	require.FileExists(t, filepath.Join(outer, "out/fine"))
	n.vault(home, "rm", "--recursive", "tree/odd")

	require.NotContains(t, e.client("rclone", "purge", "vault:tree").ok().stderr, "ERROR")
	require.Empty(t, e.client("rclone", "lsf", "vault:").ok().stdout)
	e.stop(syscall.SIGTERM).ok()
	require.NotContains(t, n.vault(n.phraseHome(home), "ls").stdout, "tree")
}

// testAWS uses TLS, over which the AWS CLI sends chunked bodies with their checksums in trailers.
func testAWS(t *testing.T, n *network) {
	lender, dir := httptest.NewTLSServer(nil), t.TempDir()
	lender.Close() // Only its certificate for loopback is wanted, and a client that trusts it.
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	require.NoError(t, err)
	for name, block := range map[string]*pem.Block{"cert": {Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}, "key": {Type: "PRIVATE KEY", Bytes: key}} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), pem.EncodeToMemory(block), 0o600))
	}
	home, tree := n.s3Vault(t), sourceTree(t)
	e, large := n.serveS3(home, 72, "--tls-cert", filepath.Join(dir, "cert"), "--tls-key", filepath.Join(dir, "key")), filepath.Join(tree, "large")
	e.url, e.settings = strings.Replace(e.url, "http", "https", 1), []string{"AWS_CA_BUNDLE=" + filepath.Join(dir, "cert")}

	e.client("aws", "s3", "mb", "s3://files").ok()
	e.client("aws", "s3", "sync", tree, "s3://files/tree").ok()
	n.vault(home, "flush")
	e.client("aws", "s3api", "put-object-tagging", "--bucket", "files", "--key", "tree/large", "--tagging", "TagSet=[{Key=kind,Value=large}]").ok()
	e.client("aws", "s3", "cp", "s3://files/tree/large", "s3://files/copy").ok()
	e.client("aws", "s3", "sync", "s3://files/tree", "back").ok()
	require.Equal(t, contents(t, tree), contents(t, filepath.Join(e.dir, "back")))

	response, err := lender.Client().Get(strings.TrimSpace(e.client("aws", "s3", "presign", "s3://files/copy").ok().stdout))
	require.NoError(t, err)
	got, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.NoError(t, response.Body.Close())
	require.Equal(t, http.StatusOK, response.StatusCode)
	require.Regexp(t, `^"[0-9a-f]{32}-2"$`, response.Header.Get("ETag"))
	require.Equal(t, "1", response.Header.Get("X-Amz-Tagging-Count"), "the AWS CLI copies tags")
	require.NoError(t, os.WriteFile(filepath.Join(dir, "got"), got, 0o600))
	require.Equal(t, fileHash(t, large), fileHash(t, filepath.Join(dir, "got")))

	testAWSInPassing(t, e)

	old := e.keys
	n.runJSON(&e.keys, home, "vault", "credentials", "--rotate")
	require.NotEqual(t, old.Secret, e.keys.Secret)
	require.Contains(t, e.client("aws", "s3", "ls").stderr, "InvalidAccessKeyId")
}

// testAWSInPassing asks for what clients want to know besides content. The object "copy" has two parts and a tag.
func testAWSInPassing(t *testing.T, e *s3Endpoint) {
	ask := func(operation, query string, args ...string) result {
		return e.client("aws", append([]string{"s3api", operation, "--bucket", "files", "--output", "text", "--query", query}, args...)...)
	}
	require.Equal(t, "11534336\t2\n", ask("get-object-attributes", "[ObjectSize,ObjectParts.TotalPartsCount]", "--key", "copy", "--object-attributes", "ObjectSize", "ObjectParts").ok().stdout)
	require.Equal(t, "3145728\t2\n", ask("head-object", "[ContentLength,PartsCount]", "--key", "copy", "--part-number", "2").ok().stdout)
	require.Equal(t, "copy\tnull\tTrue\tcumulus\n", ask("list-object-versions", "Versions[].[Key,VersionId,IsLatest,Owner.DisplayName]", "--prefix", "copy").ok().stdout)
	require.Equal(t, "CanonicalUser\tFULL_CONTROL\n", ask("get-object-acl", "Grants[].[Grantee.Type,Permission]", "--key", "copy").ok().stdout)
	require.Contains(t, ask("get-bucket-lifecycle-configuration", "Rules").stderr, "NoSuchLifecycleConfiguration")
	require.Equal(t, "null\n", ask("delete-object", "VersionId", "--key", "copy", "--version-id", "null").ok().stdout)
}

func testRestic(t *testing.T, n *network) {
	home, tree := n.s3Vault(t), sourceTree(t)
	e := n.serveS3(home, 73)
	e.client("restic", "init").ok()
	e.client("restic", "backup", tree).ok()
	n.vault(home, "flush")
	require.NoError(t, os.Rename(randomFile(t, "other", 3<<20), filepath.Join(tree, "large")))
	e.client("restic", "backup", tree).ok()
	e.client("restic", "forget", "--keep-last", "1", "--prune").ok()
	e.client("restic", "check", "--read-data").ok()
	e.stop(syscall.SIGTERM).ok()

	volumes := n.vaultStatus(home).Volumes
	for _, share := range volumes[len(volumes)-1].Shares[:2] {
		n.destroyServer(share.Server)
	}
	e = n.serveS3(n.phraseHome(home), 74)
	e.client("restic", "restore", "latest", "--target", "restored").ok()
	require.Equal(t, contents(t, tree), contents(t, filepath.Join(e.dir, "restored", tree)))
	// This home has no coins, and needs none: restic's lock came and went while it was staged.
	e.stop(syscall.SIGTERM).ok()
}

func testS3Manual(t *testing.T, n *network) {
	blocks, dir := shellBlocks(t, "docs/s3.md"), t.TempDir()
	require.NoError(t, os.Symlink(n.home(n.s3Vault(t)), filepath.Join(dir, ".cumulus")))
	require.NoError(t, os.CopyFS(filepath.Join(dir, "docs"), os.DirFS("../docs")))
	n.shell(dir, `exec "$BINARY" `+strings.TrimPrefix(blocks[0], "cumulusd "))
	awaitListening(t, n.localize("127.0.0.1:9000"))
	isolate := "unset ${!AWS_@} ${!RCLONE_@} ${!RESTIC_@} ${!XDG_@}; export AWS_EC2_METADATA_DISABLED=true\n"
	said := n.shell(dir, append([]string{isolate}, blocks[1:]...)...).wait().ok().stdout
	require.Regexp(t, `(?s)no errors were found.*X-Amz-Signature=.*under deals.*guide\.md.*is revoked`, said)
	require.Equal(t, contents(t, "../docs"), contents(t, filepath.Join(dir, "copy")))
}
