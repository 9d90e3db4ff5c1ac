package localfs

import "slices"

const (
	// maxHandles is the most folders that a copy keeps open. With maxUnsynced, it stays below
	// the 1,024 open files that every system allows.
	maxHandles = 384
	// keptAncestors is how many folders directly above a reopened folder stay open with it. A walk
	// that climbs out of a deep tree so has to start again from the top only that seldom.
	keptAncestors = 128
)

// location names a local folder by its parent and its name in it. The top has no parent, and is always open.
type location struct {
	parent *location
	name   string
	// handle is nil while the folder is closed.
	handle directory
}

func (l *location) child(name string) *location { return &location{parent: l, name: name} }

// handles opens folders on demand, and keeps those that it opened last. Opening a folder near
// one of those takes one system call, however deep it is.
type handles struct{ opened []*location }

// open returns a folder's handle, which is valid until the next call.
func (h *handles) open(folder *location) (directory, error) {
	var closed []*location
	for l := folder; l.handle == nil; l = l.parent {
		closed = append(closed, l)
	}
	for distance, l := range slices.Backward(closed) {
		handle, err := l.parent.handle.OpenDir(l.name)
		// The parent is the newest handle, and was opened only to get further down.
		if distance >= keptAncestors && distance < len(closed)-1 {
			h.opened = h.opened[:len(h.opened)-1]
			l.parent.close()
		}
		if err != nil {
			return nil, err
		}
		l.handle, h.opened = handle, append(h.opened, l)
		if len(h.opened) > maxHandles {
			h.opened[0].close()
			h.opened = h.opened[1:]
		}
	}
	return folder.handle, nil
}

func (h *handles) closeAll() {
	for _, l := range h.opened {
		l.close()
	}
	h.opened = nil
}

func (l *location) close() {
	if l.handle != nil {
		_ = l.handle.Close() // Nothing is buffered in a folder's handle.
		l.handle = nil
	}
}
