package s3_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"regexp"
	"sync"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/access"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
)

const (
	region   = "us-east-1"
	mebibyte = 1 << 20
)

var (
	bucket      = aws.String("bucket")
	credentials = guard.Credentials{AccessKeyID: "CUMUTEST", SecretAccessKey: "only for this test"}
	signing     = aws.Credentials{AccessKeyID: credentials.AccessKeyID, SecretAccessKey: credentials.SecretAccessKey}
)

// endpoint serves a home of a vault in memory, which has one bucket, to the AWS SDK.
type endpoint struct {
	*sdk.Client
	t       *testing.T
	network *treetest.Network
	home    *treetest.Home
	server  *httptest.Server
	options options
	// signing signs what request and do send.
	signing aws.Credentials
	stop    func()
	// named has its file in keysDir.
	named   *access.File
	keysDir string
}

type options struct {
	spool staging.SpoolConfig
	// tls makes the SDK send chunked bodies with trailers.
	tls bool
	// format2 upgrades the vault first.
	format2 bool
}

func newEndpoint(t *testing.T, o options) *endpoint {
	t.Parallel()
	e := &endpoint{t: t, network: treetest.New(t, 6), options: o, keysDir: t.TempDir()}
	e.named = access.New(e.keysDir)
	e.signing = signing
	e.network.Sizes = tree.Sizes{Share: 2 * mebibyte, Piece: mebibyte}
	if o.format2 {
		e.network.Upgrade()
	}
	e.home = e.network.NewHome()
	e.start()
	t.Cleanup(func() { e.stop() })
	must(e.CreateBucket(t.Context(), &sdk.CreateBucketInput{Bucket: bucket}))(t)
	return e
}

func (e *endpoint) start() {
	admission, err := staging.OpenSpool(e.t.Context(), e.home.Tree, e.options.spool)
	require.NoError(e.t, err)
	e.server = httptest.NewUnstartedServer(nil)
	e.server.Config = s3.NewServer(s3.Config{Tree: e.home.Tree, Spool: admission, Credentials: credentials, NamedKeys: e.named, Log: slog.New(slog.NewTextHandler(e.t.Output(), nil))})
	if e.options.tls {
		e.server.StartTLS()
	} else {
		e.server.Start()
	}
	ctx, stopSealing := context.WithCancel(context.Background())
	var sealing sync.WaitGroup
	if e.options.spool.Durable {
		sealing.Go(func() { admission.Run(ctx, func(error) {}) })
	}
	e.stop = func() {
		e.server.Close()
		stopSealing()
		sealing.Wait()
		require.NoError(e.t, admission.Close())
	}
	e.Client = sdk.New(sdk.Options{
		BaseEndpoint: &e.server.URL, UsePathStyle: true, Region: region, HTTPClient: e.server.Client(), Retryer: aws.NopRetryer{},
		Credentials:                aws.CredentialsProviderFunc(func(context.Context) (aws.Credentials, error) { return signing, nil }),
		RequestChecksumCalculation: aws.RequestChecksumCalculationWhenSupported,
		ResponseChecksumValidation: aws.ResponseChecksumValidationWhenSupported,
	})
}

// restart starts another process in the home.
func (e *endpoint) restart() {
	e.stop()
	e.home.Restart()
	e.start()
}

// must fails the test for a call's error.
func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		require.NoError(t, err)
		return value
	}
}

// code is that of a call's error.
func code[T any](_ T, err error) string {
	if refusal, ok := errors.AsType[smithy.APIError](err); ok {
		return refusal.ErrorCode()
	}
	return fmt.Sprint(err)
}

func (e *endpoint) put(key string, content []byte) string {
	e.t.Helper()
	return *must(e.PutObject(e.t.Context(), &sdk.PutObjectInput{Bucket: bucket, Key: &key, Body: bytes.NewReader(content)}))(e.t).ETag
}

func (e *endpoint) requireObject(key string, want []byte) *sdk.GetObjectOutput {
	e.t.Helper()
	out := must(e.GetObject(e.t.Context(), &sdk.GetObjectInput{Bucket: bucket, Key: &key}))(e.t)
	require.True(e.t, bytes.Equal(want, must(io.ReadAll(out.Body))(e.t)), "the content of %q", key)
	return out
}

func (e *endpoint) requireAbsent(key string) {
	e.t.Helper()
	require.Equal(e.t, "NoSuchKey", code(e.GetObject(e.t.Context(), &sdk.GetObjectInput{Bucket: bucket, Key: &key})))
}

func (e *endpoint) flush() { e.t.Helper(); require.NoError(e.t, e.home.Flush(e.t.Context())) }

func (e *endpoint) stagedBytes() int64 { return must(e.home.Stage().Usage())(e.t).Data }

// request is signed, body and all. headers are names and values.
func (e *endpoint) request(method, target, body string, headers ...string) *http.Request {
	e.t.Helper()
	r := must(http.NewRequestWithContext(e.t.Context(), method, e.server.URL+target, bytes.NewReader([]byte(body))))(e.t)
	r.Header.Set("X-Amz-Content-Sha256", fmt.Sprintf("%x", sha256.Sum256([]byte(body))))
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	return e.sign(r, e.signing, time.Now())
}

func (e *endpoint) sign(r *http.Request, as aws.Credentials, at time.Time) *http.Request {
	require.NoError(e.t, newSigner().SignHTTP(e.t.Context(), as, r, r.Header.Get("X-Amz-Content-Sha256"), "s3", region, at))
	return r
}

func newSigner() *v4.Signer {
	return v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true })
}

type answer struct {
	status     int
	code, body string
	header     http.Header
}

var errorCode = regexp.MustCompile(`<Code>(\w+)</Code>`)

func (e *endpoint) send(r *http.Request) answer {
	e.t.Helper()
	response, err := e.server.Client().Do(r)
	require.NoError(e.t, err)
	a := answer{status: response.StatusCode, header: response.Header, body: string(must(io.ReadAll(response.Body))(e.t))}
	require.NoError(e.t, response.Body.Close())
	if match := errorCode.FindStringSubmatch(a.body); match != nil {
		a.code = match[1]
	}
	return a
}

func (e *endpoint) do(method, target, body string, headers ...string) answer {
	e.t.Helper()
	return e.send(e.request(method, target, body, headers...))
}
