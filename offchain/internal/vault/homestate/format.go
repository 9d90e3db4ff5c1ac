package homestate

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
)

const (
	// Version 1 is the fields of State beside the version, with no sequence number or checksum.
	version = 2
	// fileSize is what every file is padded to, so that rewriting one needs no more room on the disk.
	fileSize = 4096
)

// ErrVersion means that a newer program has written the state.
var ErrVersion = errors.New("it was written by a newer program")

// envelope is the state in version 2.
type envelope struct {
	Version int `json:"version"`
	// Sequence grows with each change. Of two copies, the one with the higher number is the newer.
	Sequence uint64          `json:"sequence"`
	State    json.RawMessage `json:"state"`
	SHA256   string          `json:"sha256"`
}

// checksum covers the version too, so that a damaged version is not mistaken for a newer one.
func (e envelope) checksum() string {
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%d %d %s", e.Version, e.Sequence, e.State)))
}

// content is a whole file. It has the state twice. The copy in version 1 is for older programs
// that share the home, such as a daemon that still runs. They drop Checked when they write the file.
type content struct {
	Version int `json:"version"`
	State
	Checked *envelope `json:"checked"`
}

// revision is a state with its sequence number, which is 0 if an older program has written it.
type revision struct {
	State
	sequence uint64
}

func (r revision) encode() ([]byte, error) {
	state, err := json.Marshal(r.State)
	if err != nil {
		return nil, err
	}
	e := envelope{Version: version, Sequence: r.sequence, State: state}
	e.SHA256 = e.checksum()
	text, err := json.Marshal(content{Version: 1, State: r.State, Checked: &e})
	return append(text, bytes.Repeat([]byte{' '}, max(fileSize-len(text), 0))...), err
}

func decode(text []byte) (r revision, err error) {
	var c content
	if err := json.Unmarshal(text, &c); err != nil {
		return r, err
	}
	switch e := c.Checked; {
	case e == nil && c.Version == 1:
		r.State = c.State
	case e == nil || e.SHA256 != e.checksum():
		return r, errors.New("its checksum is wrong")
	case e.Version != version:
		return r, fmt.Errorf("%w: it has version %d, and this one reads up to %d", ErrVersion, e.Version, version)
	default:
		r.sequence, err = e.Sequence, json.Unmarshal(e.State, &r.State)
	}
	return r, cmp.Or(err, r.validate())
}
