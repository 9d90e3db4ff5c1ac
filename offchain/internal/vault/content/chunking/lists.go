package chunking

import "github.com/cumulusnet/cumulus/offchain/internal/vault/content/volume"

const (
	// MaxInRecord is the most pieces that a Splitter leaves in a record of version 2.
	MaxInRecord = 16
	// maxInList ends a list in which no piece has ended it sooner.
	maxInList = 1024
)

// lister turns a file's pieces into a tree of lists, of which it keeps only the unfinished list of each level.
type lister struct {
	store func(list volume.Piece, encoded []byte) error
	// open has the pieces for the next list of level 1, then those for the next of level 2, and so on.
	open [][]volume.Piece
}

// endsList is true for one piece in 256. It depends only on that piece, so two versions of a file share the lists between their differences.
func endsList(p volume.Piece) bool { return !p.IsHole() && p.Blob.SHA256[0] == 0 }

func (l *lister) add(depth int, piece volume.Piece) error {
	if depth == len(l.open) {
		l.open = append(l.open, nil)
	}
	l.open[depth] = append(l.open[depth], piece)
	if count := len(l.open[depth]); count == maxInList || count > MaxInRecord && endsList(piece) {
		return l.close(depth)
	}
	return nil
}

// close ends the open list at a depth, and adds it to the one above. A single piece moves up as it is.
func (l *lister) close(depth int) error {
	pieces := l.open[depth]
	l.open[depth] = nil
	switch len(pieces) {
	case 0:
		return nil
	case 1:
		return l.add(depth+1, pieces[0])
	}
	list, encoded := volume.NewList(pieces)
	if err := l.store(list, encoded); err != nil {
		return err
	}
	return l.add(depth+1, list)
}

// finish returns the pieces for the file's record.
func (l *lister) finish() ([]volume.Piece, error) {
	if len(l.open) == 0 {
		return nil, nil
	}
	// Closing a list may open a level above it.
	for depth := 0; ; depth++ {
		if depth == len(l.open)-1 && len(l.open[depth]) <= MaxInRecord {
			return l.open[depth], nil
		}
		if err := l.close(depth); err != nil {
			return nil, err
		}
	}
}
