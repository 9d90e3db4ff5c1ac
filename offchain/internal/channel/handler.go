package channel

import (
	"context"
	"fmt"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/channel/channelpb"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// Handler is the storage server behind the wire. Its methods are called
// concurrently, with the address of an authenticated caller, and decide what
// that caller may do. Their errors wrap those of this package.
type Handler interface {
	// Standing decides which slots an account's calls take. It does no I/O.
	Standing(caller string) Standing

	Check(ctx context.Context, caller string, offer types.Offer) error
	Begin(ctx context.Context, caller string, offer types.Offer, provingKey []byte) (Progress, error)
	Upload(ctx context.Context, caller string, file por.FileID, source Source) error
	Commit(ctx context.Context, caller string, file por.FileID, digest, manifest []byte) (types.Receipt, error)
	Renew(ctx context.Context, caller string, offer types.Offer) (types.Receipt, error)
	Fetch(ctx context.Context, caller string, file por.FileID, from, to uint64, sink Sink) error
	Repair(ctx context.Context, caller string, file por.FileID, source Source) error
	Prove(ctx context.Context, caller string, query types.SignedQuery) (types.SignedProof, error)
	// Kept is the least time for which it will go on handing over a file, or 0. It does no I/O.
	Kept(caller string, file por.FileID) time.Duration

	BeginMember(ctx context.Context, caller string, deal uint64, candidate Candidate) (Progress, error)
	// SignMembers returns one verdict for each of at most MaxCandidates candidates.
	SignMembers(ctx context.Context, caller string, deal uint64, candidates []Candidate) ([]Verdict, error)
	Leaves(ctx context.Context, caller string, file por.FileID) ([]merkle.Hash, error)
	// Damage returns up to limit of the caller's damaged files whose ids sort after the given one, in order.
	Damage(caller string, after []byte, limit int) ([]DamagedFile, error)
}

// Standing is what an account has at stake with a server. Accounts and uploads
// cost nothing to make, so only a deal that opened earns slots that others cannot take.
type Standing int

const (
	// Stranger owns and audits nothing.
	Stranger Standing = iota
	// Newcomer owns a file or audits a receipt, but is party to no deal that opened.
	Newcomer
	// Customer owns a file whose deal opened, or audits a running deal.
	Customer
)

// Source returns the next run of records, each a chunk and then its tag, or
// io.EOF after the last. They are valid until the next call.
type Source func() (first uint64, records []byte, err error)

// Sink takes the chunks of a fetch, in order.
type Sink interface {
	// Buffer is where the records of the next Send go. It has BatchSize bytes.
	Buffer() []byte
	// Send sends the first length bytes of the buffer.
	Send(first uint64, length int) error
	// Lost reports at most MaxLostRun chunks as lost.
	Lost(first, count uint64) error
}

// call is one admitted call. Its sends and receives are watched for stalls.
type call struct {
	Handler
	grpc.ServerStream
	caller string
	watch  func(move func(any) error, v any) error
	batch  *[]byte
}

func (c *call) receive(v any) error { return c.watch(c.RecvMsg, v) }

func (c *call) reply(response message, err error) error {
	if err != nil {
		return err
	}
	return c.watch(c.SendMsg, response)
}

func (c *call) Buffer() []byte {
	if c.batch == nil {
		c.batch = batches.Get(BatchSize)
	}
	return *c.batch
}

func (c *call) Send(first uint64, length int) error {
	records := c.batch
	*records, c.batch = (*records)[:length], nil
	return c.watch(c.SendMsg, outgoing{first: first, records: records})
}

func (c *call) Lost(first, count uint64) error {
	return c.watch(c.SendMsg, &channelpb.FetchResponse{First: first, Lost: count})
}

func (c *call) check() error {
	var request channelpb.CheckRequest
	if err := c.receive(&request); err != nil {
		return err
	}
	return c.reply(&channelpb.CheckResponse{}, c.Check(c.Context(), c.caller, request.Offer))
}

func (c *call) begin() error {
	var request channelpb.BeginRequest
	if err := c.receive(&request); err != nil {
		return err
	}
	progress, err := c.Begin(c.Context(), c.caller, request.Offer, request.ProvingKey)
	return c.reply(&channelpb.BeginResponse{Next: progress.Next, Digest: progress.Digest}, err)
}

func (c *call) upload() error { return c.takeChunks(c.Upload) }
func (c *call) repair() error { return c.takeChunks(c.Repair) }

// takeChunks serves uploads and repairs, whose messages have the same fields.
func (c *call) takeChunks(take func(context.Context, string, por.FileID, Source) error) error {
	var request channelpb.UploadRequest
	if err := c.receive(&request); err != nil {
		return err
	}
	file, err := fileID(request.FileID)
	if err != nil {
		return err
	}
	in := &incoming{message: &request}
	defer in.release()
	wantsAcks := len(metadata.ValueFromIncomingContext(c.Context(), acksHeader)) > 0
	lastAck := time.Now()
	source := func() (uint64, []byte, error) {
		request.Reset()
		err := c.receive(in)
		if err == nil && wantsAcks && time.Since(lastAck) >= ackInterval {
			lastAck, err = time.Now(), c.reply(&channelpb.UploadResponse{}, nil)
		}
		return request.First, request.Records, err
	}
	return c.reply(&channelpb.UploadResponse{}, take(c.Context(), c.caller, file, source))
}

func (c *call) commit() error {
	var request channelpb.CommitRequest
	if err := c.receive(&request); err != nil {
		return err
	}
	file, err := fileID(request.FileID)
	if err != nil {
		return err
	}
	receipt, err := c.Commit(c.Context(), c.caller, file, request.Digest, request.Manifest)
	return c.reply(&channelpb.CommitResponse{Receipt: receipt}, err)
}

func (c *call) renew() error {
	var request channelpb.RenewRequest
	if err := c.receive(&request); err != nil {
		return err
	}
	receipt, err := c.Renew(c.Context(), c.caller, request.Offer)
	return c.reply(&channelpb.RenewResponse{Receipt: receipt}, err)
}

func (c *call) fetch() error {
	var request channelpb.FetchRequest
	if err := c.receive(&request); err != nil {
		return err
	}
	file, err := fileID(request.FileID)
	if err != nil {
		return err
	}
	defer func() {
		if c.batch != nil {
			batches.Put(c.batch)
		}
	}()
	return c.Fetch(c.Context(), c.caller, file, request.From, request.To, c)
}

func (c *call) prove() error {
	var request channelpb.ProveRequest
	if err := c.receive(&request); err != nil {
		return err
	}
	proof, err := c.Prove(c.Context(), c.caller, request.Query)
	return c.reply(&channelpb.ProveResponse{Proof: proof}, err)
}

func fileID(encoded []byte) (por.FileID, error) {
	if len(encoded) != len(por.FileID{}) {
		return por.FileID{}, fmt.Errorf("%w: a file id has 32 bytes, not %d", ErrRefused, len(encoded))
	}
	return por.FileID(encoded), nil
}
