package link

import (
	"context"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Content yields a file's stored chunks, as layout.Encoded does.
type Content interface {
	Stream(ctx context.Context, from uint64, emit func([]por.Chunk) error, progress func(done uint64)) (merkle.Hash, error)
}

// Upload is a file on its way to a receipt.
type Upload struct {
	// Offer lacks only the digest and the expiry.
	Offer      types.Offer
	ProvingKey []byte
	Content    Content
	// Begun, if set, is told how many chunks the server holds, each time that it says so.
	Begun func(held uint64)
	// Progress is told how many chunks are done.
	Progress func(done uint64)
}

// Deliver sends the chunks that the server lacks, and asks for the receipt. It
// also returns the offer that the receipt should be for, with its digest.
func (l *Link) Deliver(ctx context.Context, u Upload) (offer types.Offer, receipt types.Receipt, err error) {
	offer = u.Offer
	id, size := por.FileID(offer.File.ID), int64(offer.File.StoredBytes(offer.Terms.Suite))
	err = l.Persist(ctx, func(ctx context.Context, w *Watchdog) error {
		w.AllowReading(size)
		held, err := l.Begin(ctx, offer, u.ProvingKey)
		if err != nil {
			return err
		}
		if u.Begun != nil {
			u.Begun(held.Next)
		}
		digest, err := l.send(ctx, id, u.Content, held.Next, func(done uint64) {
			w.Advanced()
			u.Progress(done)
		})
		if err != nil {
			return err
		}
		offer.File.Digest = digest[:]
		w.AllowReading(size)
		receipt, err = l.Commit(ctx, id, digest[:], offer.File.Manifest)
		return err
	})
	return offer, receipt, err
}

// send opens the stream only when it has a chunk for it, since computing the
// digest of those before may take longer than a server waits.
func (l *Link) send(ctx context.Context, id por.FileID, content Content, from uint64, progress func(uint64)) (merkle.Hash, error) {
	var stream *channel.Sender
	digest, err := content.Stream(ctx, from, func(chunks []por.Chunk) (err error) {
		if stream == nil {
			if stream, err = l.Upload(ctx, id); err != nil {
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
