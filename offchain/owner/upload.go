package owner

import (
	"context"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/link"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// sealed is a file that is ready to leave the machine. Making one involves no server.
type sealed struct {
	*layout.Encoded
	file   *layout.File
	source *source
	// offer lacks only the digest, which Stream returns, and the expiry.
	offer types.Offer
}

// seal derives a file's keys, computes its parity into spool, and completes an offer for it.
func (c *Client) seal(ctx context.Context, src *source, name string, id por.FileID, offer types.Offer, spool layout.Scratch) (*sealed, error) {
	secret, err := c.ensureSecret()
	if err != nil {
		return nil, err
	}
	suite, err := offer.Terms.Suite.Scheme()
	if err != nil {
		return nil, err
	}
	file, err := secret.File(id, suite, src.info.Size())
	if err != nil {
		return nil, err
	}
	encoded, err := file.Encode(ctx, src, spool, c.stage("Encoding", file.Size))
	if err != nil {
		return nil, err
	}
	offer.File.ID, offer.PublicKey = id[:], file.Key.PublicKey().Bytes()
	if offer.File.Manifest, err = secret.SealManifest(id, layout.Manifest{Name: name, Size: file.Size, SHA256: encoded.SHA256}); err != nil {
		return nil, err
	}
	return &sealed{Encoded: encoded, file: file, source: src, offer: offer}, src.checkUnchanged()
}

// deliver uploads a sealed file and makes the deal.
func (c *Client) deliver(ctx context.Context, e *entry, s *sealed, server types.Provider) (_ uint64, err error) {
	l, err := c.dial(server)
	if err != nil {
		return 0, err
	}
	defer closeInto(&err, l)
	l.Reached() // It answered the quote.

	var progress func(done uint64)
	upload := link.Upload{
		Offer: s.offer, ProvingKey: s.file.Key.ProvingKey(), Content: s,
		Begun: func(held uint64) {
			if progress != nil {
				return
			}
			if held > 0 {
				c.noticef("Resuming: the server already holds %d of %d chunks.", held, s.file.Chunks())
			}
			progress = c.chunkStage("Uploading", s.file)
		},
		Progress: func(done uint64) { progress(done) },
	}
	return c.create(ctx, e, server, func() (types.Offer, types.Receipt, error) {
		offer, receipt, err := l.Deliver(ctx, upload)
		if err != nil {
			return types.Offer{}, types.Receipt{}, err
		}
		return offer, receipt, s.source.checkUnchanged()
	})
}
