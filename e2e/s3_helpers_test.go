package e2e

import (
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/stretchr/testify/require"
)

// s3Endpoint is a running `vault serve`, or another S3 server.
type s3Endpoint struct {
	*process
	url  string
	keys struct {
		ID     string `json:"access_key_id"`
		Secret string `json:"secret_access_key"`
	}
	// dir is the clients' $HOME, and settings are added to their environment.
	dir      string
	settings []string
}

// serveS3 returns once a home's vault is served at one of the test's own ports.
func (n *network) serveS3(home string, port int, flags ...string) *s3Endpoint {
	n.t.Helper()
	e := &s3Endpoint{url: "http://" + loopback(n.basePort+port), dir: n.t.TempDir()}
	require.NoError(n.t, json.Unmarshal([]byte(n.vault(home, "credentials", "--output", "json").stdout), &e.keys))
	e.process = n.start(home, append([]string{"vault", "serve", "--node", n.RPC, "--listen", loopback(n.basePort + port)}, flags...)...)
	eventually(n.t, "vault serve", func() bool {
		require.True(n.t, e.running(), e.stderr.String())
		return strings.Contains(e.stderr.String(), "serving S3")
	})
	return e
}

// s3Environment keeps clients from every setting, proxy and credential of this machine.
func s3Environment(dir string) []string {
	return []string{"PATH=" + os.Getenv("PATH"), "HOME=" + dir, "TMPDIR=" + dir, "LANG=C.UTF-8", "no_proxy=*", "AWS_EC2_METADATA_DISABLED=true"}
}

// client runs rclone, whose remote is "vault", restic or aws against the endpoint.
func (e *s3Endpoint) client(program string, args ...string) result {
	e.t.Helper()
	if program == "aws" {
		args = append([]string{"--endpoint-url", e.url}, args...)
	}
	config := filepath.Join(e.dir, "aws.config") // Version 1 of the AWS CLI would presign in the old way.
	require.NoError(e.t, os.WriteFile(config, []byte("[default]\nregion = us-east-1\ns3 =\n  signature_version = s3v4\n"), 0o600))
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env = e.dir, slices.Concat(s3Environment(e.dir), []string{
		"AWS_ACCESS_KEY_ID=" + e.keys.ID, "AWS_SECRET_ACCESS_KEY=" + e.keys.Secret, "AWS_CONFIG_FILE=" + config,
		"RCLONE_CONFIG_VAULT_TYPE=s3", "RCLONE_CONFIG_VAULT_PROVIDER=Other", "RCLONE_CONFIG_VAULT_ENDPOINT=" + e.url,
		"RCLONE_CONFIG_VAULT_ACCESS_KEY_ID=" + e.keys.ID, "RCLONE_CONFIG_VAULT_SECRET_ACCESS_KEY=" + e.keys.Secret,
		"RCLONE_CONFIG=" + os.DevNull, "RCLONE_RETRIES=1",
		"RESTIC_REPOSITORY=s3:" + e.url + "/restic", "RESTIC_PASSWORD=only for this test",
	}, e.settings)
	return startProcess(e.t, cmd).wait()
}

// sdk tries each request once.
func (e *s3Endpoint) sdk() *s3.Client {
	return s3.New(s3.Options{
		BaseEndpoint: &e.url, UsePathStyle: true, Region: "us-east-1", Retryer: aws.NopRetryer{},
		Credentials: aws.CredentialsProviderFunc(func(context.Context) (aws.Credentials, error) {
			return aws.Credentials{AccessKeyID: e.keys.ID, SecretAccessKey: e.keys.Secret}, nil
		}),
	})
}
