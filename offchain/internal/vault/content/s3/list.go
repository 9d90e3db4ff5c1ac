package s3

import (
	"encoding/base64"
	"net/url"
	"strings"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
)

// maxPage is the most entries in a listing.
const maxPage = 1000

// listQuery holds the parameters that a listing of objects or uploads repeats in its reply.
type listQuery struct {
	Prefix                  string
	Delimiter, EncodingType string `xml:",omitempty"`
}

func (x *exchange) listQuery() listQuery {
	return listQuery{x.encode(x.Query.Get("prefix")), x.encode(x.Query.Get("delimiter")), x.Query.Get("encoding-type")}
}

func (x *exchange) limit(name string) int { return min(x.number(name, maxPage), maxPage) }

var pathStyle = strings.NewReplacer("+", "%20", "%2F", "/", "%2A", "*", "~", "%7E")

// encode escapes a key if the client asked for that. XML cannot carry every character.
func (x *exchange) encode(key string) string {
	if x.Query.Get("encoding-type") == "" {
		return key
	}
	return pathStyle.Replace(url.QueryEscape(key))
}

type prefixEntry struct{ Prefix string }

// commonPrefix cuts a key after the first delimiter that follows the prefix, if it has one.
func commonPrefix(key, prefix, delimiter string) (string, bool) {
	at := strings.Index(key[len(prefix):], delimiter)
	if delimiter == "" || at < 0 {
		return key, false
	}
	return key[:len(prefix)+at+len(delimiter)], true
}

type objectEntry struct {
	Key, LastModified, ETag, StorageClass string
	Size                                  int64
	Owner                                 *user
}

type objectPage struct {
	Name string
	listQuery
	MaxKeys        int
	IsTruncated    bool
	Contents       []objectEntry
	CommonPrefixes []prefixEntry
}

// objectsAfter lists the keys and common prefixes above a marker. next is the marker of the
// following page, if there is one. The keys below a common prefix are skipped without being read.
func (x *exchange) objectsAfter(marker string, owner *user) (page objectPage, next string, err error) {
	page = objectPage{Name: x.bucket, listQuery: x.listQuery(), MaxKeys: x.limit("max-keys")}
	root, prefix, delimiter := x.path(), x.Query.Get("prefix"), x.Query.Get("delimiter")
	cursor := x.Tree.Cursor(root + prefix)
	cursor.Seek(root + marker + "\x00")
	for {
		record, ok, err := cursor.Next(x.ctx)
		if !ok || page.MaxKeys == 0 {
			return page, "", err
		}
		name, common := commonPrefix(record.Path[len(root):], prefix, delimiter)
		if common {
			cursor.Skip(root + name)
		}
		switch o := (object{record}); {
		case name <= marker || !common && !o.exists():
			continue
		case len(page.Contents)+len(page.CommonPrefixes) == page.MaxKeys:
			page.IsTruncated = true
			return page, next, nil
		case common:
			page.CommonPrefixes = append(page.CommonPrefixes, prefixEntry{x.encode(name)})
		default:
			date := modified(record).Format(time.RFC3339) // In whole seconds, to agree with HeadObject.
			page.Contents = append(page.Contents, objectEntry{x.encode(name), date, o.etag(), storageClass, o.size(), owner})
		}
		next = name
	}
}

func (x *exchange) listObjects() error {
	page, next, err := x.objectsAfter(x.Query.Get("marker"), &vaultOwner)
	if err != nil {
		return err
	}
	if page.Prefix = x.Query.Get("prefix"); page.Delimiter == "" { // Here S3 never escapes the prefix, and names a marker only with a delimiter.
		next = ""
	}
	return x.reply.setXML("ListBucketResult", struct {
		objectPage
		Marker     string
		NextMarker string `xml:",omitempty"`
	}{page, x.encode(x.Query.Get("marker")), x.encode(next)})
}

func (x *exchange) listObjectsV2() error {
	marker, err := x.continuation(x.Query.Get("start-after"))
	if err != nil {
		return err
	}
	var owner *user
	if x.Query.Get("fetch-owner") == "true" {
		owner = &vaultOwner
	}
	page, next, err := x.objectsAfter(marker, owner)
	if err != nil {
		return err
	}
	return x.reply.setXML("ListBucketResult", struct {
		objectPage
		KeyCount                                             int
		StartAfter, ContinuationToken, NextContinuationToken string `xml:",omitempty"`
	}{page, len(page.Contents) + len(page.CommonPrefixes), x.encode(x.Query.Get("start-after")), x.Query.Get("continuation-token"), tokenAfter(next)})
}

// listVersions lists each object as its own only version.
func (x *exchange) listVersions() error {
	marker, versionMarker := x.Query.Get("key-marker"), x.Query.Get("version-id-marker")
	if versionMarker != "" && (versionMarker != nullVersion || marker == "") {
		return guard.InvalidArgument.Errorf("version-id-marker can only be %q, and needs a key-marker", nullVersion)
	}
	page, next, err := x.objectsAfter(marker, &vaultOwner)
	if err != nil {
		return err
	}
	type version struct {
		objectEntry
		VersionID string `xml:"VersionId"`
		IsLatest  bool
	}
	result := struct {
		objectPage
		KeyMarker           string
		VersionIDMarker     string `xml:"VersionIdMarker"`
		NextKeyMarker       string `xml:",omitempty"`
		NextVersionIDMarker string `xml:"NextVersionIdMarker,omitempty"`
		Version             []version
	}{objectPage: page, KeyMarker: x.encode(marker), VersionIDMarker: versionMarker}
	if result.Contents = nil; page.IsTruncated {
		result.NextKeyMarker, result.NextVersionIDMarker = x.encode(next), nullVersion
	}
	for _, entry := range page.Contents {
		result.Version = append(result.Version, version{entry, nullVersion, true})
	}
	return x.reply.setXML("ListVersionsResult", result)
}

// tokenAfter returns the token that continues a listing after a name.
func tokenAfter(name string) string { return base64.URLEncoding.EncodeToString([]byte(name)) }

// continuation returns the name in the request's token, or start if it has no token.
func (x *exchange) continuation(start string) (string, error) {
	if !x.Query.Has("continuation-token") {
		return start, nil
	}
	name, err := base64.URLEncoding.DecodeString(x.Query.Get("continuation-token"))
	if err != nil {
		return "", guard.InvalidArgument.Errorf("the continuation token is not one that a listing returned")
	}
	return string(name), nil
}
