package s3_test

import (
	"crypto/md5"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	sdk "github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/access"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
)

const copySource = "X-Amz-Copy-Source"

// sample is a valid request for an operation. BUCKET has the object k and the upload UPLOAD of the key u, and SOURCE has k too.
type sample struct {
	method, target, body string
	copies, writes       bool
	// code is the answer to a key that has the right, if that is an error.
	code string
}

var samples = map[string]sample{
	"ListBuckets":                     {method: "GET", target: "/"},
	"CreateBucket":                    {method: "PUT", target: "/BUCKET", writes: true, code: "BucketAlreadyOwnedByYou"},
	"HeadBucket":                      {method: "HEAD", target: "/BUCKET"},
	"DeleteBucket":                    {method: "DELETE", target: "/BUCKET", writes: true, code: "BucketNotEmpty"},
	"GetBucketLocation":               {method: "GET", target: "/BUCKET?location"},
	"GetBucketVersioning":             {method: "GET", target: "/BUCKET?versioning"},
	"GetBucketAcl":                    {method: "GET", target: "/BUCKET?acl"},
	"GetBucketCors":                   {method: "GET", target: "/BUCKET?cors", code: "NoSuchCORSConfiguration"},
	"GetBucketLifecycleConfiguration": {method: "GET", target: "/BUCKET?lifecycle", code: "NoSuchLifecycleConfiguration"},
	"GetBucketPolicy":                 {method: "GET", target: "/BUCKET?policy", code: "NoSuchBucketPolicy"},
	"GetBucketTagging":                {method: "GET", target: "/BUCKET?tagging", code: "NoSuchTagSet"},
	"ListObjectVersions":              {method: "GET", target: "/BUCKET?versions"},
	"ListMultipartUploads":            {method: "GET", target: "/BUCKET?uploads"},
	"ListObjectsV2":                   {method: "GET", target: "/BUCKET?list-type=2"},
	"ListObjects":                     {method: "GET", target: "/BUCKET"},
	"DeleteObjects":                   {method: "POST", target: "/BUCKET?delete", body: "<Delete><Object><Key>k</Key></Object></Delete>", writes: true},
	"CreateMultipartUpload":           {method: "POST", target: "/BUCKET/k?uploads", writes: true},
	"UploadPartCopy":                  {method: "PUT", target: "/BUCKET/u?uploadId=UPLOAD&partNumber=2", copies: true, writes: true},
	"UploadPart":                      {method: "PUT", target: "/BUCKET/u?uploadId=UPLOAD&partNumber=2", body: "new", writes: true},
	"ListParts":                       {method: "GET", target: "/BUCKET/u?uploadId=UPLOAD"},
	"AbortMultipartUpload":            {method: "DELETE", target: "/BUCKET/u?uploadId=UPLOAD", writes: true},
	"CompleteMultipartUpload": {method: "POST", target: "/BUCKET/u?uploadId=UPLOAD", writes: true, body: fmt.Sprintf(
		"<CompleteMultipartUpload><Part><PartNumber>1</PartNumber><ETag>%x</ETag></Part></CompleteMultipartUpload>", md5.Sum([]byte("part")))},
	"GetObjectTagging":    {method: "GET", target: "/BUCKET/k?tagging"},
	"PutObjectTagging":    {method: "PUT", target: "/BUCKET/k?tagging", body: "<Tagging><TagSet><Tag><Key>c</Key><Value>d</Value></Tag></TagSet></Tagging>", writes: true},
	"DeleteObjectTagging": {method: "DELETE", target: "/BUCKET/k?tagging", writes: true},
	"GetObjectAcl":        {method: "GET", target: "/BUCKET/k?acl"},
	"GetObjectAttributes": {method: "GET", target: "/BUCKET/k?attributes&X-Amz-Object-Attributes=ETag"},
	"CopyObject":          {method: "PUT", target: "/BUCKET/copy", copies: true, writes: true},
	"PutObject":           {method: "PUT", target: "/BUCKET/k", body: "new", writes: true},
	"GetObject":           {method: "GET", target: "/BUCKET/k"},
	"HeadObject":          {method: "HEAD", target: "/BUCKET/k"},
	"DeleteObject":        {method: "DELETE", target: "/BUCKET/k", writes: true},
}

func (s sample) send(e *endpoint, bucket, source, upload string) answer {
	e.t.Helper()
	var headers []string
	if s.copies {
		headers = []string{copySource, source + "/k"}
	}
	return e.do(s.method, strings.NewReplacer("BUCKET", bucket, "UPLOAD", upload).Replace(s.target), s.body, headers...)
}

// withKey makes a key while the endpoint runs, and returns the endpoint as a holder of that key uses it.
func (e *endpoint) withKey(name string, rights access.Rights) *endpoint {
	key, _, err := e.named.Add(name, rights)
	require.NoError(e.t, err)
	holder := *e
	holder.Client, holder.signing = nil, aws.Credentials{AccessKeyID: key.AccessKeyID, SecretAccessKey: key.SecretAccessKey}
	return &holder
}

// fill gives a bucket what the samples need, and returns the upload's id.
func (e *endpoint) fill(bucket string) string {
	e.do("PUT", "/"+bucket, "")
	require.Equal(e.t, 200, e.do("PUT", "/"+bucket+"/k", "of "+bucket, "X-Amz-Tagging", "a=b").status)
	id := *must(e.CreateMultipartUpload(e.t.Context(), &sdk.CreateMultipartUploadInput{Bucket: &bucket, Key: aws.String("u")}))(e.t).UploadId
	require.Equal(e.t, 200, e.do("PUT", "/"+bucket+"/u?partNumber=1&uploadId="+id, "part").status)
	return id
}

// contents is all that the samples could change in a bucket.
func (e *endpoint) contents(bucket, upload string) (bodies []string) {
	for _, name := range []string{"ListObjects", "ListMultipartUploads", "ListParts", "GetObject", "GetObjectTagging"} {
		bodies = append(bodies, samples[name].send(e, bucket, "", upload).body)
	}
	return bodies
}

func (e *endpoint) presign(method, target string) *http.Request {
	r := must(http.NewRequestWithContext(e.t.Context(), method, e.server.URL+target, nil))(e.t)
	address, _, err := newSigner().PresignHTTP(e.t.Context(), e.signing, r, "UNSIGNED-PAYLOAD", "s3", region, time.Now())
	require.NoError(e.t, err)
	return must(http.NewRequestWithContext(e.t.Context(), method, address, nil))(e.t)
}

var requestID = regexp.MustCompile(`<RequestId>\w+</RequestId>`)

// requireDenied returns the refusal's body, without the one part that differs each time.
func requireDenied(t *testing.T, operation string, a answer) string {
	t.Helper()
	require.Equal(t, http.StatusForbidden, a.status, operation)
	if samples[operation].method != http.MethodHead {
		require.Equal(t, "AccessDenied", a.code, operation)
		require.Contains(t, a.body, " "+operation+"<", "the sample is for another operation")
	}
	return requestID.ReplaceAllString(a.body, "")
}

func requireAllowed(t *testing.T, operation string, a answer) {
	t.Helper()
	require.Equal(t, samples[operation].code, a.code, operation)
	require.True(t, a.code != "" || a.status < 300, "%s: %d", operation, a.status)
}

func TestEveryOperationHasASample(t *testing.T) {
	require.ElementsMatch(t, s3.OperationNames(), slices.Collect(maps.Keys(samples)))
}

func TestAKeyForOneBucketHasAllOfItAndNothingOfAnother(t *testing.T) {
	e := newEndpoint(t, options{})
	holder, theirs := e.withKey("one", access.Rights{Bucket: "mine"}), e.fill("mine2")
	before := e.contents("mine2", theirs)
	for _, name := range s3.OperationNames() {
		s, mine := samples[name], e.fill("mine")
		if name != "ListBuckets" {
			existing := requireDenied(t, name, s.send(holder, "mine2", "mine", theirs))
			require.Equal(t, existing, requireDenied(t, name, s.send(holder, "absent", "mine", "absent")))
		}
		if s.copies {
			existing := requireDenied(t, name, s.send(holder, "mine", "mine2", mine))
			require.Equal(t, existing, requireDenied(t, name, s.send(holder, "mine", "absent", mine)))
		}
		if strings.Contains(s.target, "UPLOAD") {
			require.Equal(t, "NoSuchUpload", s.send(holder, "mine", "mine", theirs).code, name)
		}
		allowed := s.send(holder, "mine", "mine", mine)
		requireAllowed(t, name, allowed)
		require.NotContains(t, allowed.body, "mine2", name)
		require.NotContains(t, allowed.body, theirs, name)
	}
	require.Equal(t, before, e.contents("mine2", theirs))
	require.NotContains(t, e.do("GET", "/", "").body, "absent")
}

func TestAReadOnlyKeyChangesNothing(t *testing.T) {
	e := newEndpoint(t, options{})
	upload := e.fill("mine")
	before := e.contents("mine", upload)
	everywhere, inOne := e.withKey("all", access.Rights{ReadOnly: true}), e.withKey("one", access.Rights{Bucket: "mine", ReadOnly: true})
	for name, s := range samples {
		for _, holder := range []*endpoint{everywhere, inOne} {
			if a := s.send(holder, "mine", "mine", upload); s.writes {
				requireDenied(t, name, a)
			} else {
				requireAllowed(t, name, a)
			}
		}
		if name != "ListBuckets" {
			requireDenied(t, name, s.send(inOne, *bucket, "mine", upload))
		}
	}
	requireDenied(t, "PutObject", e.send(everywhere.presign("PUT", "/mine/k")))
	require.Equal(t, before, e.contents("mine", upload))
}

func TestListBucketsShowsOnlyTheKeysBucket(t *testing.T) {
	e := newEndpoint(t, options{})
	e.fill("mine2")
	holder := e.withKey("one", access.Rights{Bucket: "mine"})
	require.NotContains(t, holder.do("GET", "/", "").body, "<Bucket>")
	require.Equal(t, 200, holder.do("PUT", "/mine", "").status)
	for _, target := range []string{"/", "/?max-buckets=1", "/?prefix=m"} {
		body := holder.do("GET", target, "").body
		require.Equal(t, []string{"<Name>mine<"}, regexp.MustCompile(`<Name>.*?<`).FindAllString(body, -1))
		require.NotContains(t, body, "ContinuationToken")
	}
	require.Equal(t, 3, strings.Count(e.withKey("all", access.Rights{}).do("GET", "/", "").body, "<Bucket>"))
	require.Equal(t, 204, holder.do("DELETE", "/mine", "").status)
}

func TestNoSpellingLeadsToAnotherBucket(t *testing.T) {
	e := newEndpoint(t, options{})
	mine, theirs := e.fill("mine"), e.fill("other")
	before, holder := e.contents("other", theirs), e.withKey("one", access.Rights{Bucket: "mine"})
	for source, want := range map[string]string{
		"/other/k": "AccessDenied", "%2Fother%2Fk": "AccessDenied", "%6F%74her/k": "AccessDenied", "other/k?versionId=null": "AccessDenied",
		"other/../mine/k": "AccessDenied", "./other/k": "AccessDenied", "MINE/k": "AccessDenied", "mine%00/k": "AccessDenied",
		"mine%252Fk/k": "AccessDenied", `mine\../other/k`: "AccessDenied", "other/k,mine/k": "AccessDenied",
		"mine/../other/k": "NoSuchKey", "mine%2F..%2Fother%2Fk": "NoSuchKey", "mine//other/k": "NoSuchKey", "mine/k,other/k": "NoSuchKey",
		"//other/k": "InvalidArgument", "other%2/k": "InvalidArgument", "": "InvalidArgument", "mine/k?/other/k": "NotImplemented",
		"%6Dine%2Fk": "",
	} {
		for _, target := range []string{"/mine/copy?x-id=CopyObject", "/mine/u?partNumber=2&uploadId=" + mine} {
			require.Equal(t, want, holder.do("PUT", target, "", copySource, source).code, source)
			require.Equal(t, want, e.send(holder.presign("PUT", target+"&x-amz-copy-source="+url.QueryEscape(source))).code, source)
		}
	}
	for target, want := range map[string]string{
		"/%6F%74her/k": "AccessDenied", "/other%2Fk": "AccessDenied", "/./other/k": "AccessDenied", "/../other/k": "AccessDenied",
		"//other/k": "InvalidURI", "/mine/../other/k": "NoSuchKey", "/mine/../other/u?uploadId=" + theirs: "NoSuchUpload",
	} {
		r := holder.request("GET", must(url.PathUnescape(target))(t), "")
		r.URL.RawPath, _, _ = strings.Cut(target, "?")
		require.Equal(t, want, e.send(r).code, target)
	}
	require.NotContains(t, holder.do("GET", "/mine?prefix=../other/", "").body, "<Key>")
	require.Equal(t, 200, holder.do("POST", "/mine?delete", "<Delete><Object><Key>../other/k</Key></Object></Delete>").status)
	require.Equal(t, 200, holder.do("PUT", "/mine/../other/k", "new").status)
	e.flush()
	require.Equal(t, before, e.contents("other", theirs))
}

func TestARevokedKeyStopsAtOnce(t *testing.T) {
	e := newEndpoint(t, options{})
	e.put("k", []byte("before"))
	holder, other := e.withKey("gone", access.Rights{}), e.withKey("stays", access.Rights{})
	link := holder.presign("GET", "/bucket/k")
	require.Equal(t, "before", e.send(link).body)
	require.NoError(t, e.named.Revoke("gone"))
	e.withKey("gone", access.Rights{})
	require.Equal(t, "InvalidAccessKeyId", e.send(link).code)
	require.Equal(t, "InvalidAccessKeyId", holder.do("GET", "/bucket/k", "").code)
	require.Equal(t, "before", other.do("GET", "/bucket/k", "").body)

	other.signing.AccessKeyID = signing.AccessKeyID
	require.Equal(t, "SignatureDoesNotMatch", other.do("GET", "/bucket/k", "").code)
}

// onRead is an empty reader that calls a function.
type onRead func() error

func (f onRead) Read([]byte) (int, error) {
	if err := f(); err != nil {
		return 0, err
	}
	return 0, io.EOF
}

func TestAWriteUnderWayFailsOnceItsKeyIsRevoked(t *testing.T) {
	e := newEndpoint(t, options{})
	e.server.Client().Transport.(*http.Transport).ExpectContinueTimeout = time.Hour
	upload := e.fill("mine")
	before := e.contents("mine", upload)
	for name, s := range samples {
		if s.body == "" {
			continue
		}
		r := e.withKey(name, access.Rights{}).request(s.method, strings.NewReplacer("BUCKET", "mine", "UPLOAD", upload).Replace(s.target), s.body)
		// The client reads the body only when the endpoint has authorized the request and asks for it.
		r.Header.Set("Expect", "100-continue")
		r.Body = io.NopCloser(io.MultiReader(onRead(func() error { return e.named.Revoke(name) }), r.Body))
		require.Equal(t, "InvalidAccessKeyId", e.send(r).code, name)
	}
	require.Equal(t, before, e.contents("mine", upload))
}

func TestDamagedKeysAreRefusedAndTheMainKeyWorks(t *testing.T) {
	e := newEndpoint(t, options{})
	holder, path := e.withKey("one", access.Rights{ReadOnly: true}), filepath.Join(e.keysDir, "s3-keys.json")
	intact := must(os.ReadFile(path))(t)
	require.NoError(t, os.WriteFile(path, []byte(strings.Replace(string(intact), "true", "false", 1)), 0o600))
	a := holder.do("PUT", "/bucket/k", "new")
	require.Equal(t, "ServiceUnavailable", a.code)
	require.NotContains(t, a.body, e.keysDir)
	e.requireAbsent("k")
	e.put("k", []byte("by the main key"))

	require.NoError(t, os.WriteFile(path, intact, 0o600))
	require.Equal(t, "by the main key", holder.do("GET", "/bucket/k", "").body)
	require.NoError(t, os.Remove(path))
	require.Equal(t, "InvalidAccessKeyId", holder.do("GET", "/bucket/k", "").code)
}

func TestOnlyTheMainKeyIsToldWhyTheVaultFailed(t *testing.T) {
	e := newEndpoint(t, options{})
	e.put("k", treetest.Content(1, 100<<10))
	e.flush()
	for _, server := range e.network.Servers[:3] {
		e.network.Destroy(server)
	}
	const vague = "its log says why"
	a := e.withKey("one", access.Rights{Bucket: *bucket}).do("GET", "/bucket/k", "")
	require.Equal(t, "ServiceUnavailable", a.code)
	require.Contains(t, a.body, vague)
	require.NotContains(t, e.do("GET", "/bucket/k", "").body, vague)
}
