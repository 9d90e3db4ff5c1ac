package channel

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/channel/channelpb"
	"github.com/cumulusnet/cumulus/por"
)

// maxKeptFiles bounds the files that one call asks about.
const maxKeptFiles = 1000

// Kept returns, for each of the caller's files, the least time for which the
// server says it will go on handing it over. It is 0 for one that is gone.
// A server that does not know the call gives ErrProtocol.
func (c *Client) Kept(ctx context.Context, files []por.FileID) ([]time.Duration, error) {
	left := make([]time.Duration, 0, len(files))
	for batch := range slices.Chunk(files, maxKeptFiles) {
		var request channelpb.KeptRequest
		for _, file := range batch {
			request.FileIDs = append(request.FileIDs, file[:])
		}
		var response channelpb.KeptResponse
		if err := c.call(ctx, "Kept", &request, &response); err != nil {
			return nil, err
		}
		if len(response.Seconds) != len(batch) {
			return nil, fmt.Errorf("%w: it answers for %d of %d files", ErrProtocol, len(response.Seconds), len(batch))
		}
		for _, seconds := range response.Seconds {
			left = append(left, time.Duration(seconds)*time.Second)
		}
	}
	return left, nil
}

// KeepAlive shows the server that this client is still there, while an open call has nothing
// to send. It asks a question that needs no I/O, and is long enough to count as data.
func (c *Client) KeepAlive(ctx context.Context) {
	_, _ = c.Kept(ctx, make([]por.FileID, minData/len(por.FileID{}))) // Only the request matters.
}

func (c *call) kept() error {
	var request channelpb.KeptRequest
	if err := c.receive(&request); err != nil {
		return err
	}
	if len(request.FileIDs) > maxKeptFiles {
		return fmt.Errorf("%w: one call asks about at most %d files", ErrRefused, maxKeptFiles)
	}
	var response channelpb.KeptResponse
	for _, encoded := range request.FileIDs {
		file, err := fileID(encoded)
		if err != nil {
			return err
		}
		response.Seconds = append(response.Seconds, uint32(min(math.Ceil(c.Kept(c.caller, file).Seconds()), math.MaxUint32)))
	}
	return c.reply(&response, nil)
}
