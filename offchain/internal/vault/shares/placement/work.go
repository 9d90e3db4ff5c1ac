package placement

import (
	"context"
	"io"
	"os"

	"github.com/cumulusnet/cumulus/offchain/internal/scratch"
)

// Work is what is to be done for one volume.
type Work struct {
	Placement *Placement
	// Taken has the servers that keep a share of the volume, including those of the tasks' deals. They get no other share.
	Taken []string
	Tasks []Task
}

// Task is one share that needs an ACTIVE deal or a repair.
type Task struct {
	Share int
	// Deal names the copy to go on with. If the deal is pending, the task waits for it to open, and otherwise
	// renews it. If Deal is nil, or its server will not renew, the share is uploaded anew.
	Deal *Deal
	// Stay makes the task fail, rather than move the share, if Deal's server does not answer.
	Stay bool
	// InPlace makes the task fail, rather than move the share, whatever goes wrong.
	InPlace bool
	// Repair asks only that the damaged chunks of Deal's copy be sent again.
	Repair bool
}

// Pays reports whether the task is expected to make a new deal.
func (t Task) Pays() bool { return !t.Repair && (t.Deal == nil || !t.Deal.Pending()) }

// Do runs a volume's tasks at the same time, and returns the error of each. If one of them needs
// a share's bytes, the volume is first downloaded to a temporary file. Renewing needs no file.
func (m *DealMaker) Do(ctx context.Context, work Work) []error {
	var file *os.File
	defer func() {
		if file != nil {
			_ = file.Close() // Nothing in it is needed any more.
			m.scratch.Unlock()
		}
	}()
	j := m.newJob(work, newMeter(work.Placement.Volume, nil, nil), func(ctx context.Context) (_ io.ReaderAt, err error) {
		m.scratch.Lock()
		if file, err = scratch.File(m.client.config.Dir); err != nil {
			m.scratch.Unlock()
			return nil, err
		}
		return file, m.client.Read(ctx, work.Placement.Volume, 0, work.Placement.Size, file)
	})
	j.askFirst = true
	return j.run(ctx)
}
