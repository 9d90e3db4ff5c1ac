package s3

import (
	"net/http"
	"strings"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
)

// matches reports whether a list of ETags, with or without their quotes, names the object.
func (o object) matches(list string) bool {
	for etag := range strings.SplitSeq(list, ",") {
		if etag = strings.TrimSpace(etag); etag == "*" || strings.Trim(strings.TrimPrefix(etag, "W/"), `"`) == strings.Trim(o.etag(), `"`) {
			return true
		}
	}
	return false
}

// check tests the conditions whose headers start with a prefix, in the order of RFC 9110.
// unchanged is the code to return if If-None-Match or If-Modified-Since fails.
func (o object) check(header http.Header, prefix string, unchanged guard.Code) error {
	if list := header.Get(prefix + "If-Match"); list != "" {
		if !o.matches(list) {
			return guard.PreconditionFailed.Errorf("%sIf-Match does not name the object's ETag, %s", prefix, o.etag())
		}
	} else if since, err := http.ParseTime(header.Get(prefix + "If-Unmodified-Since")); err == nil && modified(o.Record).Unix() > since.Unix() {
		return guard.PreconditionFailed.Errorf("the object was modified on %s", o.lastModified())
	}
	if list := header.Get(prefix + "If-None-Match"); list != "" {
		if o.matches(list) {
			return unchanged.Errorf("the object exists, with the ETag %s", o.etag())
		}
	} else if since, err := http.ParseTime(header.Get(prefix + "If-Modified-Since")); err == nil && modified(o.Record).Unix() <= since.Unix() {
		return unchanged.Errorf("the object was last modified on %s", o.lastModified())
	}
	return nil
}

// checkWrite tests a write's conditions against what it would replace.
func (x *exchange) checkWrite(current object) error {
	if current.exists() {
		return current.check(x.Header, "", guard.PreconditionFailed)
	} else if x.Header.Get("If-Match") != "" {
		return errNoKey(x.key)
	}
	return nil
}
