package placement

import "slices"

// Work is what is to be done for one volume.
type Work struct {
	Placement *Placement
	// Taken has the servers that keep a share of the volume, including those of the tasks' deals. They get no other share.
	Taken []string
	Tasks []Task
}

// Task is one share that needs an ACTIVE deal or a repair. A member is renewed by adding it to another set on its server.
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

// Pays reports whether any of the tasks does.
func (w Work) Pays() bool { return slices.ContainsFunc(w.Tasks, Task.Pays) }

// Pays reports whether the task is expected to make a new deal.
func (t Task) Pays() bool { return !t.Repair && (t.Deal == nil || !t.Deal.Pending()) }

// Action is what a task does.
type Action int

// The actions of tasks.
const (
	// Rebuild uploads the share anew.
	Rebuild Action = iota
	// Renew gets a copy another deal where it is.
	Renew
	// Await waits for a deal to open.
	Await
	// Repair sends damaged chunks again.
	Repair
)

// Action returns what the task does.
func (t Task) Action() Action {
	switch {
	case t.Deal == nil:
		return Rebuild
	case t.Repair:
		return Repair
	case t.Deal.Pending():
		return Await
	}
	return Renew
}
