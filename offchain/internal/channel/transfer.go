package channel

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"google.golang.org/grpc"

	"github.com/cumulusnet/cumulus/offchain/internal/channel/channelpb"
	"github.com/cumulusnet/cumulus/por"
)

const (
	// MaxLostRun is the most lost chunks that one message reports.
	MaxLostRun = 8192
	// patience is how long a client waits for one message of a transfer to move.
	patience = 2 * time.Minute
)

// transfer is a client's stream that gives up on a server that stalls.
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

func (t *transfer) step(move func(any) error, v any) error {
	timer := time.AfterFunc(patience, func() {
		t.cancel(fmt.Errorf("%w at %s: nothing moved for %s", ErrUnreachable, t.client.endpoint, patience))
	})
	defer timer.Stop()
	return move(v)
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
}

// Upload opens the stream that takes a file's chunks in stored order, from
// where Begin said.
func (c *Client) Upload(ctx context.Context, file por.FileID) (*Sender, error) {
	t, err := c.open(ctx, grpc.StreamDesc{StreamName: "Upload", ClientStreams: true}, &channelpb.UploadRequest{FileID: file[:]})
	if err != nil {
		return nil, err
	}
	return &Sender{transfer: t}, nil
}

// Repair opens the stream that takes rebuilt chunks, in ascending order.
func (c *Client) Repair(ctx context.Context, file por.FileID) (*Sender, error) {
	t, err := c.open(ctx, grpc.StreamDesc{StreamName: "Repair", ClientStreams: true}, &channelpb.RepairRequest{FileID: file[:]})
	if err != nil {
		return nil, err
	}
	return &Sender{transfer: t}, nil
}

// Send queues chunks and keeps no reference to them.
func (s *Sender) Send(chunks []por.Chunk) error {
	for _, chunk := range chunks {
		if s.batch.records != nil && (chunk.Index != s.next || len(*s.batch.records)+len(chunk.Data)+len(chunk.Tag) > BatchSize) {
			s.flush()
		}
		if s.err != nil {
			break
		}
		if s.batch.records == nil {
			s.batch = outgoing{first: chunk.Index, records: batches.Get(0)}
		}
		*s.batch.records = append(append(*s.batch.records, chunk.Data...), chunk.Tag...)
		s.next = chunk.Index + 1
	}
	return s.err
}

func (s *Sender) flush() {
	err := s.step(s.stream.SendMsg, s.batch)
	s.batch = outgoing{}
	if errors.Is(err, io.EOF) {
		if err = s.stream.RecvMsg(&channelpb.UploadResponse{}); err == nil {
			err = errors.New("it ended the stream early")
		}
	}
	if err != nil {
		s.err = s.fail(err)
	}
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
		err = s.step(s.stream.RecvMsg, &channelpb.UploadResponse{})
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
	if err := r.step(r.stream.RecvMsg, &r.in); errors.Is(err, io.EOF) {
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

// Close ends the stream.
func (r *Receiver) Close() { r.cancel(nil) }
