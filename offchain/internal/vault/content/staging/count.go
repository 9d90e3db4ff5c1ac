package staging

import (
	"encoding/binary"
	"os"
	"slices"
	"time"
)

// countFileLife is how long the file with the count stays open for further commits. It is then opened again, in case it was deleted.
const countFileLife = time.Second

// readCount returns the number of commits that the database must have, or 0 if nothing is
// staged. SQLite itself does not notice that its last commits are gone with a lost write-ahead log.
func (s *Stage) readCount() (count uint64, found bool) {
	content, err := os.ReadFile(s.path(countName))
	if err != nil || len(content) < 8 || !s.mac.Valid(content[8:], []byte(countName), content[:8]) {
		return 0, false
	}
	return binary.BigEndian.Uint64(content), true
}

// countWriter writes the number of commits. It is for one goroutine.
type countWriter struct {
	file   *os.File
	opened time.Time
}

// write neither syncs nor fails. A count that is too low only makes a later check miss a loss.
func (w *countWriter) write(s *Stage, count uint64) {
	content := binary.BigEndian.AppendUint64(nil, count)
	content = slices.Concat(content, s.mac.Sum([]byte(countName), content))
	if w.file == nil || time.Since(w.opened) > countFileLife {
		w.close()
		file, err := os.OpenFile(s.path(countName), os.O_WRONLY|os.O_CREATE, 0o600)
		if err != nil {
			return
		}
		w.file, w.opened = file, time.Now()
		_ = file.Truncate(int64(len(content))) // This cuts off what damage may have added.
	}
	_, _ = w.file.WriteAt(content, 0)
}

func (w *countWriter) close() {
	if w.file != nil {
		_ = w.file.Close()
		w.file = nil
	}
}
