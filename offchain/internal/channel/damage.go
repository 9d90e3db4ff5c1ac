package channel

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/cumulusnet/cumulus/offchain/internal/channel/channelpb"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// MaxSpans is the most spans that describe the damage of one file.
	MaxSpans = 64
	// damagePage is the most damaged files in one answer.
	damagePage = 500
	// maxDamagedFiles bounds what a server can make a client hold.
	maxDamagedFiles = 100_000
)

// Span is a run of consecutive chunks.
type Span struct {
	First uint64 `json:"first"`
	Count uint64 `json:"count"`
}

func (s Span) end() uint64 { return s.First + s.Count }

// Spans covers some chunks of a file in bounded space. The spans ascend and do not
// overlap. If more than MaxSpans were needed, the last also covers the gaps.
type Spans []Span

// Contains reports whether a span covers the chunk.
func (s Spans) Contains(chunk uint64) bool {
	at := s.after(chunk)
	return at > 0 && chunk < s[at-1].end()
}

// after returns the position of the first span that starts after a chunk.
func (s Spans) after(chunk uint64) int {
	at, _ := slices.BinarySearchFunc(s, chunk+1, func(span Span, first uint64) int { return cmp.Compare(span.First, first) })
	return at
}

// With returns spans that cover one more chunk. Like append, it may change s.
func (s Spans) With(chunk uint64) Spans {
	if s.Contains(chunk) {
		return s
	}
	at := s.after(chunk)
	s = slices.Insert(s, at, Span{chunk, 1})
	if at+1 < len(s) && s[at+1].First == chunk+1 {
		s = s.join(at)
	}
	if at > 0 && s[at-1].end() == chunk {
		s = s.join(at - 1)
	}
	if len(s) > MaxSpans {
		s = s.join(MaxSpans - 1)
	}
	return s
}

// join makes one span of the one at a position and the next.
func (s Spans) join(at int) Spans {
	s[at].Count = s[at+1].end() - s[at].First
	return slices.Delete(s, at+1, at+2)
}

// Chunks yields the chunks that are covered, in order.
func (s Spans) Chunks() iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		for _, span := range s {
			for chunk := span.First; chunk < span.end(); chunk++ {
				if !yield(chunk) {
					return
				}
			}
		}
	}
}

// Valid reports whether the spans are in order and lie within a file of so many chunks.
func (s Spans) Valid(chunks uint64) bool {
	var next uint64
	for _, span := range s {
		if span.First < next || span.First >= chunks || span.Count == 0 || span.Count > chunks-span.First {
			return false
		}
		next = span.end()
	}
	return len(s) <= MaxSpans
}

// DamagedFile names the damaged chunks of one file.
type DamagedFile struct {
	File  por.FileID
	Spans Spans
}

// Damage returns the caller's files in which the server has found damage, by a
// scrub or when it could not make a proof or answer a demand. It returns the
// first 100,000 at most. The server may name any file and any chunk, so the caller
// checks Spans.Valid against the file's size. A server that does not know the call gives ErrProtocol.
func (c *Client) Damage(ctx context.Context) (files []DamagedFile, _ error) {
	var request channelpb.DamageRequest
	for len(files) < maxDamagedFiles {
		var response channelpb.DamageResponse
		if err := c.call(ctx, "Damage", &request, &response); err != nil {
			return nil, err
		}
		for _, listed := range response.Files {
			var spans Spans
			for _, span := range listed.Spans {
				spans = append(spans, Span{span.First, span.Count})
			}
			if len(listed.FileID) != len(por.FileID{}) || bytes.Compare(listed.FileID, request.After) <= 0 || !spans.Valid(types.MaxChunks) {
				return nil, fmt.Errorf("%w: a malformed list of damaged files", ErrProtocol)
			}
			files, request.After = append(files, DamagedFile{por.FileID(listed.FileID), spans}), listed.FileID
		}
		if len(response.Files) < damagePage {
			break
		}
	}
	return files, nil
}

func (c *call) damage() error {
	var request channelpb.DamageRequest
	if err := c.receive(&request); err != nil {
		return err
	}
	files, err := c.Damage(c.caller, request.After, damagePage)
	var response channelpb.DamageResponse
	for _, f := range files {
		listed := channelpb.DamagedFile{FileID: f.File[:]}
		for _, span := range f.Spans {
			listed.Spans = append(listed.Spans, channelpb.Span{First: span.First, Count: span.Count})
		}
		response.Files = append(response.Files, listed)
	}
	return c.reply(&response, err)
}
