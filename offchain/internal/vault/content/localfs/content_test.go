package localfs

import (
	"bytes"
	"errors"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/chunking"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/tree/treetest"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"
)

// memoryFile can only be read. If failure is set, that takes the place of its end.
type memoryFile struct {
	file
	content []byte
	failure error
}

func (f memoryFile) ReadAt(p []byte, offset int64) (int, error) {
	count, err := bytes.NewReader(f.content).ReadAt(p, offset)
	if err != nil && f.failure != nil {
		err = f.failure
	}
	return count, err
}

func TestAnExtentThatIsReadAhead(t *testing.T) {
	data := extent{offset: 100, length: 2*readsAhead*readSize + 7}
	content := treetest.Content(1, int(data.end())+100)
	read := func(f memoryFile, sinkErr error) (got []byte, err error) {
		var s chunking.Splitter
		s.Reset(t.Context(), chunking.Fixed(readSize), chunking.Sink{Data: func(_ volume.Piece, _ int64, piece []byte) error {
			got = append(got, piece...)
			return sinkErr
		}})
		s.SkipMD5()
		if err = feedExtent(t.Context(), &s, f, data); err == nil {
			err = s.Finish(new(volume.Record))
		}
		return got, err
	}

	got, err := read(memoryFile{content: content}, nil)
	require.NoError(t, err)
	require.True(t, bytes.Equal(content[data.offset:data.end()], got))

	_, err = read(memoryFile{content: content[:data.end()-1]}, nil)
	require.Equal(t, skippedError{ErrChanged}, err)
	_, err = read(memoryFile{content: content[:3*readSize], failure: syscall.EIO}, nil)
	require.Equal(t, skippedError{syscall.EIO}, err)
	refused := errors.New("refused")
	_, err = read(memoryFile{content: content}, refused)
	require.Equal(t, refused, err)
}
