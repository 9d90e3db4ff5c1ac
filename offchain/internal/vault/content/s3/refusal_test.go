package s3_test

import (
	"bufio"
	"io"
	"mime/multipart"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
)

func TestOnlyWhatWasSignedIsDone(t *testing.T) {
	e := newEndpoint(t, options{})
	e.put("k", []byte("before"))
	for name, c := range map[string]struct {
		change func(*http.Request)
		code   string
	}{
		"no signature": {func(r *http.Request) { r.Header.Del("Authorization") }, "AccessDenied"},
		"version 2":    {func(r *http.Request) { r.Header.Set("Authorization", "AWS CUMUTEST:c2ln") }, "InvalidRequest"},
		"another key": {func(r *http.Request) {
			e.sign(r, aws.Credentials{AccessKeyID: "OTHER", SecretAccessKey: signing.SecretAccessKey}, time.Now())
		}, "InvalidAccessKeyId"},
		"wrong secret": {func(r *http.Request) {
			e.sign(r, aws.Credentials{AccessKeyID: signing.AccessKeyID, SecretAccessKey: "wrong"}, time.Now())
		}, "SignatureDoesNotMatch"},
		"signed long ago": {func(r *http.Request) { e.sign(r, signing, time.Now().Add(-time.Hour)) }, "RequestTimeTooSkewed"},
		"another method":  {func(r *http.Request) { r.Method = http.MethodDelete }, "SignatureDoesNotMatch"},
		"added header":    {func(r *http.Request) { r.Header.Set("X-Amz-Copy-Source", "bucket/other") }, "AccessDenied"},
		"added query":     {func(r *http.Request) { r.URL.RawQuery = "a;b" }, "InvalidURI"},
		"changed body":    {func(r *http.Request) { r.Body = io.NopCloser(strings.NewReader("AFTER")) }, "XAmzContentSHA256Mismatch"},
	} {
		r := e.request("PUT", "/bucket/k", "after")
		c.change(r)
		require.Equal(t, c.code, e.send(r).code, name)
	}
	const deletion = "<Delete><Object><Key>x</Key></Object></Delete>"
	r := e.request("POST", "/bucket?delete", deletion)
	r.Body = io.NopCloser(strings.NewReader(strings.Replace(deletion, "x", "k", 1)))
	require.Equal(t, "XAmzContentSHA256Mismatch", e.send(r).code)
	require.Equal(t, "AccessDenied", e.send(must(http.NewRequest(http.MethodOptions, e.server.URL+"/bucket/k", nil))(t)).code)
	e.requireObject("k", []byte("before"))
}

func TestOneSignatureHasOneMeaning(t *testing.T) {
	e := newEndpoint(t, options{})
	e.put("a", []byte("private"))
	e.put("a,b", []byte("meant"))
	r := e.request("PUT", "/bucket/copy", "", "X-Amz-Copy-Source", "bucket/a,b")
	r.Header["X-Amz-Copy-Source"] = []string{"bucket/a", "b"}
	require.Equal(t, 200, e.send(r).status)
	e.requireObject("copy", []byte("meant"))

	require.NoError(t, e.home.Store(tree.Hooks{}, map[string][]byte{"bucket/\xff": []byte("private")}))
	r = e.request("GET", "/bucket/%EF%BF%BD", "")
	r.URL.Path = "/bucket/\xff"
	require.Equal(t, "InvalidURI", e.send(r).code)
}

func TestPresignedAddresses(t *testing.T) {
	e := newEndpoint(t, options{})
	put := must(sdk.NewPresignClient(e.Client).PresignPutObject(t.Context(), &sdk.PutObjectInput{Bucket: bucket, Key: aws.String("a b")}))(t)
	require.Equal(t, 200, e.send(must(http.NewRequest(put.Method, put.URL, strings.NewReader("shared")))(t)).status)
	presign := func(age time.Duration) string {
		r := must(http.NewRequest(http.MethodGet, e.server.URL+"/bucket/a%20b?X-Amz-Expires=3600", nil))(t)
		address, _, err := newSigner().PresignHTTP(t.Context(), signing, r, "UNSIGNED-PAYLOAD", "s3", region, time.Now().Add(-age))
		require.NoError(t, err)
		return address
	}
	get := func(address string) answer { return e.send(must(http.NewRequest(http.MethodGet, address, nil))(t)) }
	require.Equal(t, "shared", get(presign(50*time.Minute)).body)
	require.Contains(t, get(presign(61*time.Minute)).body, "Request has expired")
	require.Equal(t, "SignatureDoesNotMatch", get(strings.Replace(presign(61*time.Minute), "=3600", "=7200", 1)).code)
	require.Equal(t, "SignatureDoesNotMatch", get(strings.Replace(presign(0), "a%20b", "other", 1)).code)
}

func TestASignedFormIsNotImplemented(t *testing.T) {
	e := newEndpoint(t, options{})
	post := must(sdk.NewPresignClient(e.Client).PresignPostObject(t.Context(), &sdk.PutObjectInput{Bucket: bucket, Key: aws.String("k")}))(t)
	var body strings.Builder
	form := multipart.NewWriter(&body)
	for name, value := range post.Values {
		require.NoError(t, form.WriteField(name, value))
	}
	must(io.WriteString(must(form.CreateFormFile("file", "k"))(t), "content"))(t)
	require.NoError(t, form.Close())
	r := must(http.NewRequest(http.MethodPost, e.server.URL+"/bucket", strings.NewReader(body.String())))(t)
	r.Header.Set("Content-Type", form.FormDataContentType())
	a := e.send(r)
	require.Equal(t, []any{501, "NotImplemented"}, []any{a.status, a.code})
	e.requireAbsent("k")
}

func TestNothingIsIgnored(t *testing.T) {
	e := newEndpoint(t, options{})
	e.put("k", []byte("before"))
	for _, c := range [][]string{
		// The code, then the method, the target, the body and the headers.
		{"NotImplemented", "PUT", "/bucket?tagging", "<Tagging/>"},
		{"NotImplemented", "PUT", "/bucket/k?acl", "", "X-Amz-Acl", "public-read"},
		{"NotImplemented", "PUT", "/bucket/k?somethingNew", "<Settings/>"},
		{"NotImplemented", "PUT", "/bucket/k?partNumber=1", "part"},
		{"NotImplemented", "DELETE", "/bucket/k?tagging&versionId=3", ""},
		{"NotImplemented", "DELETE", "/bucket/k?versionId=3", ""},
		{"NotImplemented", "DELETE", "/bucket?lifecycle", ""},
		{"NotImplemented", "PUT", "/bucket?versioning", "<VersioningConfiguration/>"},
		{"NotImplemented", "GET", "/bucket?website", ""},
		{"NotImplemented", "PUT", "/bucket?policy", "{}"},
		{"NotImplemented", "POST", "/bucket", "a form"},
		{"NotImplemented", "PATCH", "/bucket/k", "x"},
		{"NotImplemented", "PUT", "/bucket/k", "x", "X-Amz-Acl", "public-read"},
		{"NotImplemented", "DELETE", "/bucket/k", "", "X-Amz-Tagging", "a=b"},
		{"NotImplemented", "PUT", "/bucket/k", "x", "X-Amz-Storage-Class", "GLACIER"},
		{"NotImplemented", "PUT", "/bucket/k", "x", "X-Amz-Server-Side-Encryption", "aws:kms"},
		{"NotImplemented", "PUT", "/bucket/k", "x", "X-Amz-Object-Lock-Legal-Hold", "ON"},
		{"NotImplemented", "PUT", "/bucket/k", "x", "X-Amz-Write-Offset-Bytes", "6"},
		{"NotImplemented", "PUT", "/bucket/k", "x", "Content-Range", "bytes 6-6/7"},
		{"NotImplemented", "PUT", "/bucket/k", "x", "X-Amz-Checksum-Xxhash3", "AAAA"},
		{"NotImplemented", "PUT", "/bucket/c", "", "X-Amz-Copy-Source", "bucket/k?versionId=3"},
		{"NotImplemented", "PUT", "/bucket/c", "", "X-Amz-Copy-Source", "bucket/k", "X-Amz-Copy-Source-Range", "bytes=0-1"},
		{"NotImplemented", "POST", "/bucket?delete", "<Delete><Object><Key>k</Key></Object><Object><Key>k</Key><VersionId>3</VersionId></Object></Delete>"},

		{"BadDigest", "PUT", "/bucket/k", "x", "Content-MD5", "AAAAAAAAAAAAAAAAAAAAAA=="},
		{"BadDigest", "PUT", "/bucket/k", "", "X-Amz-Checksum-Crc32", "AAAAAQ=="},
		{"InvalidDigest", "PUT", "/bucket/k", "x", "Content-MD5", "short"},
		{"InvalidRequest", "PUT", "/bucket/k", "1\r\nx\r\n0\r\n\r\n", "Content-Encoding", "aws-chunked", "X-Amz-Decoded-Content-Length", "1"},
		{"InvalidBucketName", "PUT", "/No_Name", ""},
		{"InvalidBucketName", "PUT", "/a..b", ""},
		{"InvalidBucketName", "PUT", "/192.168.0.1", ""},
		{"InvalidArgument", "GET", "/bucket?max-keys=-1", ""},
		{"InvalidArgument", "GET", "/bucket?encoding-type=base64", ""},
		{"InvalidArgument", "GET", "/bucket?list-type=2&continuation-token=!", ""},
		{"InvalidArgument", "GET", "/bucket?versions&key-marker=k&version-id-marker=3", ""},
		{"InvalidArgument", "GET", "/bucket?versions&version-id-marker=null", ""},
		{"InvalidArgument", "PUT", "/bucket/c", "", "X-Amz-Copy-Source", "bucket/k", "X-Amz-Metadata-Directive", "MERGE"},
		{"InvalidRequest", "PUT", "/bucket/k", "", "X-Amz-Copy-Source", "bucket/k"},
		{"InvalidURI", "PUT", "//bucket/k", "x"},
		{"NoSuchBucket", "PUT", "/bucket/c", "", "X-Amz-Copy-Source", "none/k"},
		{"KeyTooLongError", "PUT", "/bucket/" + strings.Repeat("k", 1025), "x"},
		{"MetadataTooLarge", "PUT", "/bucket/k", "x", "X-Amz-Meta-A", strings.Repeat("v", 2048)},
		{"RequestHeaderSectionTooLarge", "PUT", "/bucket/k", "x", "Cache-Control", strings.Repeat("v", 17<<10)},
		{"MaxMessageLengthExceeded", "POST", "/bucket?delete", "<Delete>" + strings.Repeat(" ", 8<<20) + "</Delete>"},
		{"MalformedXML", "POST", "/bucket?delete", "<Delete>" + strings.Repeat("<Object>", 100_000)},
		{"MalformedXML", "POST", "/bucket?delete", "<Delete>" + strings.Repeat("<Object><Key>k</Key></Object>", 1001) + "</Delete>"},
		{"MalformedXML", "POST", "/bucket?delete", "<Delete><Object><Key>k</Key></Object><Object><Key/></Object></Delete>"},
		{"MalformedXML", "POST", "/bucket?delete", "no XML"},
		{"MalformedXML", "POST", "/bucket/k?uploadId=1", "<CompleteMultipartUpload>" + strings.Repeat("<Part/>", 100_000) + "</CompleteMultipartUpload>"},
	} {
		require.Equal(t, c[0], e.do(c[1], c[2], c[3], c[4:]...).code, "%.60q", c)
	}
	e.requireObject("k", []byte("before"))
	require.Equal(t, []string{"k"}, e.listAll("", "", 10, false))
}

func TestABodyThatIsCutShortLeavesNothing(t *testing.T) {
	e := newEndpoint(t, options{})
	var whole strings.Builder
	require.NoError(t, e.request("PUT", "/bucket/k", strings.Repeat("x", 3*mebibyte), "X-Amz-Content-Sha256", "UNSIGNED-PAYLOAD").Write(&whole))
	conn := must(net.Dial("tcp", e.server.Listener.Addr().String()))(t).(*net.TCPConn)
	must(io.WriteString(conn, whole.String()[:whole.Len()-1]))(t)
	require.NoError(t, conn.CloseWrite())
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	require.NoError(t, err)
	require.Contains(t, string(must(io.ReadAll(response.Body))(t)), "IncompleteBody")
	require.NoError(t, response.Body.Close())
	require.NoError(t, conn.Close())
	e.requireAbsent("k")
	require.Empty(t, must(os.ReadDir(filepath.Join(e.home.Dir(), "stage")))(t))
}

func TestADamagedStageRefusesEveryRequest(t *testing.T) {
	e := newEndpoint(t, options{})
	e.put("key", []byte("acknowledged"))
	require.NoError(t, os.Remove(filepath.Join(e.home.Dir(), "stage.db-wal")))
	require.Equal(t, "ServiceUnavailable", code(e.PutObject(t.Context(), &sdk.PutObjectInput{Bucket: bucket, Key: aws.String("other")})))
	require.Equal(t, "ServiceUnavailable", code(e.ListObjectsV2(t.Context(), &sdk.ListObjectsV2Input{Bucket: bucket})))

	e.restart()
	e.requireObject("key", []byte("acknowledged"))
}
