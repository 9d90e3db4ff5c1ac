package owner

import (
	"context"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/merkle"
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
	l.reached = true // It answered the quote.

	u := upload{sealed: s, client: c, link: l, provingKey: s.file.Key.ProvingKey()}
	return c.create(ctx, e, server, func() (types.Offer, types.Receipt, error) {
		if err := l.persist(ctx, u.run); err != nil {
			return types.Offer{}, types.Receipt{}, err
		}
		return u.offer, u.receipt, s.source.checkUnchanged()
	})
}

// upload is the exchange that ends in a receipt.
type upload struct {
	*sealed
	client     *Client
	link       *link
	provingKey []byte
	progress   func(done uint64)
	receipt    types.Receipt
}

// run sends the chunks that the server lacks, and asks for the receipt.
func (u *upload) run(ctx context.Context, w *watchdog) error {
	w.allowReading(u.file.StoredSize())
	held, err := u.link.Begin(ctx, u.offer, u.provingKey)
	if err != nil {
		return err
	}
	if u.progress == nil {
		if held.Next > 0 {
			u.client.noticef("Resuming: the server already holds %d of %d chunks.", held.Next, u.file.Chunks())
		}
		u.progress = u.client.chunkStage("Uploading", u.file)
	}
	digest, err := u.send(ctx, held.Next, func(done uint64) {
		w.advanced()
		u.progress(done)
	})
	if err != nil {
		return err
	}
	u.offer.File.Digest = digest[:]
	w.allowReading(u.file.StoredSize())
	u.receipt, err = u.link.Commit(ctx, u.file.ID, digest[:], u.offer.File.Manifest)
	return err
}

// send opens the stream only when it has a chunk for it, since computing the
// digest of those before may take longer than a server waits.
func (u *upload) send(ctx context.Context, from uint64, progress func(uint64)) (merkle.Hash, error) {
	var stream *channel.Sender
	digest, err := u.Stream(ctx, from, func(chunks []por.Chunk) (err error) {
		if stream == nil {
			if stream, err = u.link.Upload(ctx, u.file.ID); err != nil {
				return err
			}
		}
		return stream.Send(chunks)
	}, progress)
	if err != nil || stream == nil {
		return digest, err
	}
	return digest, stream.Close()
}
