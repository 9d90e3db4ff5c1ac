package single

import (
	"context"
	"io"
	"os"

	"github.com/cumulusnet/cumulus/offchain/internal/scratch"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// do runs a volume's tasks at the same time, and returns the error of each. If one of them needs
// a share's bytes, the volume is first downloaded to a temporary file. Renewing needs no file.
func (m *dealMaker) do(ctx context.Context, work placement.Work) []error {
	var file *os.File
	defer func() {
		if file != nil {
			_ = file.Close() // Nothing in it is needed any more.
			m.scratch.Unlock()
		}
	}()
	j := m.newJob(work, placement.NewMeter(work.Placement.Volume, nil, nil), func(ctx context.Context) (_ io.ReaderAt, err error) {
		m.scratch.Lock()
		if file, err = scratch.File(m.client.Dir()); err != nil {
			m.scratch.Unlock()
			return nil, err
		}
		return file, m.client.Read(ctx, work.Placement.Volume, 0, work.Placement.Size, file)
	})
	j.askFirst = true
	return j.run(ctx)
}
