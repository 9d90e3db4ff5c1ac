package channel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	"github.com/cumulusnet/cumulus/offchain/internal/channel/channelpb"
	"github.com/cumulusnet/cumulus/por"
)

const (
	// MaxLostRun is the most lost chunks that one message reports.
	MaxLostRun = 8192
	// uploadBatch is the most record bytes that a client puts in one message, unless
	// one record is larger. It is small because servers of earlier releases hang up
	// on a message that takes a minute.
	uploadBatch = 128 << 10

	// With acksHeader, a client asks the server to send an empty response, at most every
	// ackInterval, while chunks arrive. Buffers along the way can hold minutes of a slow
	// upload, so the client's own writes do not show whether it is moving. Servers of
	// earlier releases ignore the header.
	acksHeader  = "cumulus-acks"
	ackInterval = 50 * time.Millisecond
)

// transfer is a client's stream. It waits for as long as its context lasts.
type transfer struct {
	client *Client
	stream grpc.ClientStream
	ctx    context.Context // It lives as long as the stream.
	cancel context.CancelCauseFunc
}

func (c *Client) open(ctx context.Context, description grpc.StreamDesc, opening message) (*transfer, error) {
	t := &transfer{client: c}
	t.ctx, t.cancel = context.WithCancelCause(ctx)
	var err error
	if t.stream, err = c.conn.NewStream(t.ctx, &description, "/"+service+"/"+description.StreamName); err != nil {
		defer t.cancel(nil)
		return nil, c.explain(t.ctx, err, nil)
	}
	// A stream that the server has already ended says why at the next receive.
	if err := t.stream.SendMsg(opening); err != nil && !errors.Is(err, io.EOF) {
		return nil, t.fail(err)
	}
	return t, nil
}

func (t *transfer) fail(err error) error {
	defer t.cancel(nil)
	return t.client.explain(t.ctx, err, t.stream.Trailer())
}

// Sender streams chunks to the server. It is not safe for concurrent use. The
// caller calls Close, or cancels the context to abandon it.
type Sender struct {
	*transfer
	batch outgoing
	next  uint64
	err   error
	// ended is closed when the server has ended the stream. Then outcome says how.
	ended   chan struct{}
	outcome error
}

// Upload opens the stream that takes a file's chunks in stored order, from
// where Begin said.
func (c *Client) Upload(ctx context.Context, file por.FileID) (*Sender, error) {
	return c.openSender(ctx, "Upload", &channelpb.UploadRequest{FileID: file[:]})
}

// Repair opens the stream that takes rebuilt chunks, in ascending order.
func (c *Client) Repair(ctx context.Context, file por.FileID) (*Sender, error) {
	return c.openSender(ctx, "Repair", &channelpb.RepairRequest{FileID: file[:]})
}

func (c *Client) openSender(ctx context.Context, method string, opening message) (*Sender, error) {
	ctx = metadata.AppendToOutgoingContext(ctx, acksHeader, "1")
	t, err := c.open(ctx, grpc.StreamDesc{StreamName: method, ClientStreams: true, ServerStreams: true}, opening)
	if err != nil {
		return nil, err
	}
	s := &Sender{transfer: t, ended: make(chan struct{})}
	go s.readAcks()
	return s, nil
}

// readAcks counts each response as activity, until the stream ends.
func (s *Sender) readAcks() {
	defer close(s.ended)
	err := s.stream.RecvMsg(&channelpb.UploadResponse{})
	for ; err == nil; err = s.stream.RecvMsg(&channelpb.UploadResponse{}) {
		s.client.activity.note()
	}
	if !errors.Is(err, io.EOF) {
		s.outcome = err
	}
}

// Send queues chunks and keeps no reference to them.
func (s *Sender) Send(chunks []por.Chunk) error {
	for _, chunk := range chunks {
		if s.batch.records != nil && (chunk.Index != s.next || len(*s.batch.records)+len(chunk.Data)+len(chunk.Tag) > uploadBatch) {
			s.flush()
		}
		if s.err != nil {
			break
		}
		if s.batch.records == nil {
			s.batch = outgoing{first: chunk.Index, records: smallBatches.Get(0)}
		}
		*s.batch.records = append(append(*s.batch.records, chunk.Data...), chunk.Tag...)
		s.next = chunk.Index + 1
	}
	return s.err
}

func (s *Sender) flush() {
	err := s.stream.SendMsg(s.batch)
	s.batch = outgoing{}
	if err == nil {
		return
	}
	// After a failed send the stream is over, and only the receiving side says why.
	if <-s.ended; errors.Is(err, io.EOF) {
		err = cmp.Or(s.outcome, errors.New("it ended the stream early"))
	}
	s.err = s.fail(err)
}

// Close sends what is queued, and waits until the server has checked and stored it.
func (s *Sender) Close() error {
	defer s.cancel(nil)
	if s.batch.records != nil {
		s.flush()
	}
	if s.err != nil {
		return s.err
	}
	err := s.stream.CloseSend()
	if err == nil {
		<-s.ended
		err = s.outcome
	}
	if err != nil {
		s.err = s.fail(err)
	}
	return s.err
}

// Shape is the size of a file's chunks and tags.
type Shape struct{ ChunkSize, TagSize int }

// Split appends to chunks the whole records in a run, without a copy.
func (s Shape) Split(chunks []por.Chunk, first uint64, records []byte) []por.Chunk {
	size := s.ChunkSize + s.TagSize
	for index := first; len(records) >= size; index, records = index+1, records[size:] {
		chunks = append(chunks, por.Chunk{Index: index, Data: records[:s.ChunkSize:s.ChunkSize], Tag: records[s.ChunkSize:size:size]})
	}
	return chunks
}

// Receiver streams chunks from the server, in bounded memory whatever the
// server does. It is not safe for concurrent use. The caller calls Close.
type Receiver struct {
	*transfer
	shape    Shape
	next, to uint64
	in       incoming
	chunks   []por.Chunk
}

// Fetch opens the stream of the chunks from from up to, but without, to.
func (c *Client) Fetch(ctx context.Context, file por.FileID, shape Shape, from, to uint64) (*Receiver, error) {
	t, err := c.open(ctx, grpc.StreamDesc{StreamName: "Fetch", ServerStreams: true}, &channelpb.FetchRequest{FileID: file[:], From: from, To: to})
	if err != nil {
		return nil, err
	}
	return &Receiver{transfer: t, shape: shape, next: from, to: to}, nil
}

// Next returns the next chunks in order, or io.EOF after the last. A lost chunk
// has no Data; a damaged one comes as it is stored. The caller may overwrite
// them, and they are valid until the next call.
func (r *Receiver) Next() ([]por.Chunk, error) {
	if r.next >= r.to {
		return nil, io.EOF
	}
	var run channelpb.FetchResponse
	r.in.message = &run
	if err := r.stream.RecvMsg(&r.in); errors.Is(err, io.EOF) {
		return nil, fmt.Errorf("%w: the stream ended at chunk %d of %d", ErrProtocol, r.next, r.to)
	} else if err != nil {
		return nil, r.fail(err)
	}
	return r.accept(run)
}

func (r *Receiver) accept(run channelpb.FetchResponse) ([]por.Chunk, error) {
	size, length := uint64(r.shape.ChunkSize+r.shape.TagSize), uint64(len(run.Records))
	count := run.Lost + length/size
	if run.First != r.next || length%size != 0 || (run.Lost == 0) == (length == 0) || run.Lost > MaxLostRun || count > r.to-r.next {
		return nil, fmt.Errorf("%w: a malformed run in place of chunk %d", ErrProtocol, r.next)
	}
	r.chunks = r.shape.Split(r.chunks[:0], run.First, run.Records)
	for k := range run.Lost {
		r.chunks = append(r.chunks, por.Chunk{Index: run.First + k})
	}
	r.next += count
	return r.chunks, nil
}

// Close ends the stream. The last chunks are then no longer valid.
func (r *Receiver) Close() {
	r.cancel(nil)
	r.in.release()
}
