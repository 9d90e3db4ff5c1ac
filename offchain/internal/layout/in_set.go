package layout

import (
	"fmt"

	"github.com/cumulusnet/cumulus/por"
)

// FileInSet is File for a member of a set that was made by hand. The member has the
// chunk size and the proof key of the set's own file, and its other keys are its own.
func (s Secret) FileInSet(own *File, id por.FileID, size int64) (*File, error) {
	if size < 0 || size > MaxSize {
		return nil, fmt.Errorf("a file of %d bytes is outside the limit of 16 TiB", size)
	}
	return s.file(id, own.resized(size), own.Key), nil
}
