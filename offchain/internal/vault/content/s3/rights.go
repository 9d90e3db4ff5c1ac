package s3

import (
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/access"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/s3/guard"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/staging"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree"
)

// findKey returns the key with an access key id. The main key does not depend on the file of named keys.
func (h *handler) findKey(id string) (key access.Key, err error) {
	if id == h.Credentials.AccessKeyID {
		return access.Key{Credentials: h.Credentials}, nil
	}
	key, found, err := h.NamedKeys.Find(id)
	// Anyone can send an id, so the cause goes only to the log, and only once.
	if failedBefore := h.keysFailing.Swap(err != nil); err != nil {
		if !failedBefore {
			h.Log.Error("named keys are refused", "error", h.advise(err))
		}
		return key, guard.ServiceUnavailable.Errorf("the endpoint cannot read its named keys: its log says why")
	} else if !found {
		return key, guard.InvalidAccessKeyID.Errorf("the endpoint has no key with this id: it is mistyped, or was revoked or replaced")
	}
	return key, nil
}

// authenticate checks the request's signature, and notes whose it is.
func (x *exchange) authenticate() (err error) {
	x.Request, err = guard.Authenticate(x.raw, func(id string) (_ string, err error) {
		x.signer, err = x.findKey(id)
		return x.signer.SecretAccessKey, err
	})
	return err
}

// authorize decides from the operation's row in the table whether the signer may do it, so no handler has to remember that.
// It does not look at the vault, so a refusal tells nothing of what exists.
func (x *exchange) authorize() error {
	if _, err := x.findKey(x.signer.AccessKeyID); err != nil { // The key may have been revoked while the request waited.
		return err
	}
	if x.readOnly() && x.op.writes() {
		return guard.AccessDenied.Errorf("this endpoint shows the vault as it was, and takes no writes: restic needs --no-lock")
	}
	rights := x.signer.Rights
	allowed := rights.Covers(x.bucket) || x.op.filtersBuckets
	if rights.ReadOnly && x.op.writes() {
		allowed = false
	}
	if allowed && x.op.copies {
		bucket, _, err := x.sourceName()
		if err != nil {
			return err
		}
		allowed = rights.Covers(bucket)
	}
	if !allowed {
		return guard.AccessDenied.Errorf("this key may only %s, which does not allow this %s", rights, x.op.name)
	}
	return nil
}

// commit is how every handler changes the vault. It authorizes the request again, because a client
// could otherwise hold back the end of a body, and write long after its key was revoked.
func (x *exchange) commit(blobs []staging.Blob, change func(tree.Change) error) error {
	return x.Tree.Accept(blobs, func(c tree.Change) error {
		if err := x.authorize(); err != nil {
			return err
		}
		return change(c)
	})
}
