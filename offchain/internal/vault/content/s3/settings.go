package s3

import (
	"crypto/sha256"
	"fmt"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
)

// A vault has one owner and no bucket settings. Clients ask for them all the same, and get what S3 says of a new, private bucket.

type user struct{ ID, DisplayName string }

// vaultOwner owns every bucket and object. Its id has the form of S3's, and is the same for all vaults.
var vaultOwner = user{fmt.Sprintf("%x", sha256.Sum256([]byte("cumulus"))), "cumulus"}

// emptySetting serves a setting whose default is an empty element.
func emptySetting(root string) func(*exchange) error {
	return func(x *exchange) error { return x.reply.setXML(root, "") }
}

// absentSetting serves a setting whose absence is an error.
func absentSetting(code guard.Code, what string) func(*exchange) error {
	return func(*exchange) error { return code.Errorf("the bucket has no %s", what) }
}

// getACL says that the owner, and nobody else, has full control of a bucket or an object.
func (x *exchange) getACL() error {
	if x.key != "" {
		if _, err := x.lookup(x.bucket, x.key); err != nil {
			return err
		}
	}
	type grantee struct {
		Namespace string `xml:"xmlns:xsi,attr"`
		Type      string `xml:"xsi:type,attr"`
		user
	}
	return x.reply.setXML("AccessControlPolicy", struct {
		Owner      user
		Grantee    grantee `xml:"AccessControlList>Grant>Grantee"`
		Permission string  `xml:"AccessControlList>Grant>Permission"`
	}{vaultOwner, grantee{"http://www.w3.org/2001/XMLSchema-instance", "CanonicalUser", vaultOwner}, "FULL_CONTROL"})
}
