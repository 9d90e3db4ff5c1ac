package s3

import (
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
)

// target is what a request's path names.
type target int

const (
	onService target = iota
	onBucket
	onObject
)

// operation is one of S3's operations, with all that its requests may contain.
// A request with anything else is refused, so that nothing is silently ignored.
//
// The rights that it needs follow from its fields. Unless its method is GET or HEAD, the key must be
// allowed to write. The key must cover the bucket in the path, and the source's bucket if it copies.
type operation struct {
	name, method string
	target       target
	// subresource is a parameter that selects this operation, such as "uploads" in /bucket?uploads.
	subresource string
	// copies is set if the header X-Amz-Copy-Source selects this operation.
	copies bool
	// parameters, headers and elements are lists for inList. The first element is the root of the XML body.
	parameters, headers, elements string
	// content is set if the body is an object's content, which the handler reads itself.
	content bool
	// transient is set if the operation changes only an open upload, which lives in the home and never goes on chain.
	transient bool
	// filtersBuckets lets a key for one bucket do an operation on the whole service. The handler must show only the buckets that the key covers.
	filtersBuckets bool
	serve          func(*exchange) error
}

const (
	commonHeaders = "X-Amz-Date X-Amz-Content-Sha256 X-Amz-Decoded-Content-Length X-Amz-Trailer X-Amz-Checksum-* X-Amz-Sdk-Checksum-Algorithm " +
		"X-Amz-User-Agent X-Amz-Api-Version X-Amz-Security-Token X-Amz-Request-Payer X-Amz-Te"
	readHeaders    = "If-Match If-None-Match If-Modified-Since If-Unmodified-Since If-Range"
	writeHeaders   = "If-Match If-None-Match "
	objectHeaders  = "X-Amz-Meta-* X-Amz-Tagging "
	sourceHeaders  = "X-Amz-Copy-Source X-Amz-Copy-Source-If-* "
	readParameters = "response-cache-control response-content-disposition response-content-encoding response-content-language response-content-type response-expires"
	listParameters = "prefix delimiter encoding-type "
)

// A request is for the first operation that matches, so one without a subresource comes after those that have one.
var operations = []operation{
	{name: "ListBuckets", method: http.MethodGet, target: onService, filtersBuckets: true, parameters: "prefix max-buckets continuation-token", serve: (*exchange).listBuckets},

	{name: "CreateBucket", method: http.MethodPut, target: onBucket, elements: "CreateBucketConfiguration LocationConstraint", serve: (*exchange).createBucket},
	{name: "HeadBucket", method: http.MethodHead, target: onBucket, serve: func(*exchange) error { return nil }},
	{name: "DeleteBucket", method: http.MethodDelete, target: onBucket, serve: (*exchange).deleteBucket},
	{name: "GetBucketLocation", method: http.MethodGet, target: onBucket, subresource: "location", serve: emptySetting("LocationConstraint")},
	{name: "GetBucketVersioning", method: http.MethodGet, target: onBucket, subresource: "versioning", serve: emptySetting("VersioningConfiguration")},
	{name: "GetBucketAcl", method: http.MethodGet, target: onBucket, subresource: "acl", serve: (*exchange).getACL},
	{name: "GetBucketCors", method: http.MethodGet, target: onBucket, subresource: "cors", serve: absentSetting(guard.NoSuchCORSConfiguration, "CORS rules")},
	{name: "GetBucketLifecycleConfiguration", method: http.MethodGet, target: onBucket, subresource: "lifecycle", serve: absentSetting(guard.NoSuchLifecycleConfiguration, "lifecycle rules")},
	{name: "GetBucketPolicy", method: http.MethodGet, target: onBucket, subresource: "policy", serve: absentSetting(guard.NoSuchBucketPolicy, "policy")},
	{name: "GetBucketTagging", method: http.MethodGet, target: onBucket, subresource: "tagging", serve: absentSetting(guard.NoSuchTagSet, "tags")},

	{name: "ListObjectVersions", method: http.MethodGet, target: onBucket, subresource: "versions", parameters: listParameters + "max-keys key-marker version-id-marker", serve: (*exchange).listVersions},
	{name: "ListMultipartUploads", method: http.MethodGet, target: onBucket, subresource: "uploads", parameters: listParameters + "max-uploads key-marker upload-id-marker", serve: (*exchange).listUploads},
	{name: "ListObjectsV2", method: http.MethodGet, target: onBucket, subresource: "list-type", parameters: listParameters + "max-keys continuation-token start-after fetch-owner", serve: (*exchange).listObjectsV2},
	{name: "ListObjects", method: http.MethodGet, target: onBucket, parameters: listParameters + "max-keys marker", serve: (*exchange).listObjects},
	{name: "DeleteObjects", method: http.MethodPost, target: onBucket, subresource: "delete", elements: "Delete Object Key VersionId Quiet", serve: (*exchange).deleteObjects},

	{name: "CreateMultipartUpload", method: http.MethodPost, target: onObject, subresource: "uploads", transient: true, headers: objectHeaders, serve: (*exchange).createUpload},
	{name: "UploadPartCopy", method: http.MethodPut, target: onObject, subresource: "uploadId", transient: true, copies: true, parameters: "partNumber", headers: sourceHeaders + "X-Amz-Copy-Source-Range", serve: (*exchange).copyPart},
	{name: "UploadPart", method: http.MethodPut, target: onObject, subresource: "uploadId", transient: true, parameters: "partNumber", content: true, serve: (*exchange).uploadPart},
	{name: "ListParts", method: http.MethodGet, target: onObject, subresource: "uploadId", parameters: "max-parts part-number-marker", serve: (*exchange).listParts},
	{name: "AbortMultipartUpload", method: http.MethodDelete, target: onObject, subresource: "uploadId", transient: true, serve: (*exchange).abortUpload},
	{
		// Some clients repeat the metadata here, and S3 ignores that too.
		name: "CompleteMultipartUpload", method: http.MethodPost, target: onObject, subresource: "uploadId", headers: writeHeaders + "X-Amz-Mp-Object-Size X-Amz-Meta-*",
		elements: "CompleteMultipartUpload Part PartNumber ETag Checksum*", serve: (*exchange).completeUpload,
	},

	{name: "GetObjectTagging", method: http.MethodGet, target: onObject, subresource: "tagging", serve: (*exchange).getTags},
	{name: "PutObjectTagging", method: http.MethodPut, target: onObject, subresource: "tagging", elements: "Tagging TagSet Tag Key Value", serve: (*exchange).putTags},
	{name: "DeleteObjectTagging", method: http.MethodDelete, target: onObject, subresource: "tagging", serve: (*exchange).deleteTags},
	{name: "GetObjectAcl", method: http.MethodGet, target: onObject, subresource: "acl", serve: (*exchange).getACL},
	{name: "GetObjectAttributes", method: http.MethodGet, target: onObject, subresource: "attributes", headers: "X-Amz-Object-Attributes X-Amz-Max-Parts X-Amz-Part-Number-Marker", serve: (*exchange).getAttributes},

	{name: "CopyObject", method: http.MethodPut, target: onObject, copies: true, headers: writeHeaders + sourceHeaders + objectHeaders + "X-Amz-Metadata-Directive", serve: (*exchange).copyObject},
	{name: "PutObject", method: http.MethodPut, target: onObject, headers: writeHeaders + objectHeaders, content: true, serve: (*exchange).putObject},
	{name: "GetObject", method: http.MethodGet, target: onObject, parameters: readParameters + " partNumber", headers: readHeaders, serve: (*exchange).getObject},
	{name: "HeadObject", method: http.MethodHead, target: onObject, parameters: readParameters + " partNumber", headers: readHeaders, serve: (*exchange).getObject},
	{name: "DeleteObject", method: http.MethodDelete, target: onObject, headers: "If-Match", serve: (*exchange).deleteObject},
}

// harmlessValues are accepted on any request, because they ask for what a vault does anyway.
var harmlessValues = map[string][]string{
	"X-Amz-Acl":                        {"", "private", "bucket-owner-full-control"},
	"X-Amz-Bucket-Object-Lock-Enabled": {"false"},
	"X-Amz-Object-Ownership":           {"BucketOwnerEnforced"},
	"X-Amz-Optional-Object-Attributes": {"RestoreStatus"},
	"X-Amz-Storage-Class":              {"STANDARD"},
	"X-Amz-Tagging":                    {""},
	"X-Amz-Tagging-Directive":          {"COPY", "REPLACE"},
}

// writes reports whether the operation may change anything.
func (op operation) writes() bool { return op.method != http.MethodGet && op.method != http.MethodHead }

// needsBucket reports whether the bucket must be looked up before the handler runs. A handler that reads an object looks
// for the bucket only if the object is missing. And an upload can outlive a bucket that exists only through the files in it.
func (op operation) needsBucket() bool {
	readsObject := op.target == onObject && !op.writes()
	return op.target != onService && op.name != "CreateBucket" && op.subresource != "uploadId" && !readsObject
}

func findOperation(method string, on target, r *guard.Request) (*operation, error) {
	_, copies := r.Header["X-Amz-Copy-Source"]
	for i, op := range operations {
		if op.method == method && op.target == on && op.copies == copies && (op.subresource == "" || r.Query.Has(op.subresource)) {
			return &operations[i], op.check(r)
		}
	}
	return nil, guard.NotImplemented.Errorf("a vault does not have this operation")
}

func (op operation) check(r *guard.Request) error {
	for name, values := range r.Query {
		known := name == op.subresource || name == "x-id" || name == "versionId" && values[0] == nullVersion || inList(op.parameters, name)
		if !known || name == "list-type" && values[0] != "2" {
			return guard.NotImplemented.Errorf("a vault does not have the operation or parameter %q", name)
		}
		if _, err := strconv.ParseUint(values[0], 10, 31); err != nil && values[0] != "" && inList("max-* part*", name) {
			return guard.InvalidArgument.Errorf("%s is not a number from 0 to 2147483647", name)
		} else if name == "encoding-type" && values[0] != "" && values[0] != "url" {
			return guard.InvalidArgument.Errorf(`the only encoding-type is "url"`)
		}
	}
	for name, values := range r.Header {
		matters := strings.HasPrefix(name, "X-Amz-") || strings.HasPrefix(name, "If-") && op.method != http.MethodGet || name == "Content-Range"
		harmless := slices.ContainsFunc(harmlessValues[name], func(value string) bool { return strings.EqualFold(value, values[0]) })
		if matters && !harmless && !inList(commonHeaders, name) && !inList(op.headers, name) {
			return guard.NotImplemented.Errorf("a vault does not do what the header %s of %s asks for", name, op.name)
		}
	}
	return nil
}

// inList reports whether a name is in a space-separated list. An entry that ends in * matches by prefix.
func inList(names, name string) bool {
	for pattern := range strings.FieldsSeq(names) {
		if prefix, open := strings.CutSuffix(pattern, "*"); name == pattern || open && strings.HasPrefix(name, prefix) {
			return true
		}
	}
	return false
}
