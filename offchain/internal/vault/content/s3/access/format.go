package access

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
)

// version must grow with every new limit on a key, or an older program would ignore that limit.
const version = 1

// envelope is the whole file. It has a checksum because damage to a key's rights could widen them.
type envelope struct {
	Version int             `json:"version"`
	Keys    json.RawMessage `json:"keys"`
	SHA256  string          `json:"sha256"`
}

// checksum covers the version too, so that a damaged version is not mistaken for a newer one.
func (e envelope) checksum() string {
	return fmt.Sprintf("%x", sha256.Sum256(fmt.Appendf(nil, "%d %s", e.Version, e.Keys)))
}

func encode(keys []Key) ([]byte, error) {
	list, err := json.Marshal(keys)
	if err != nil {
		return nil, err
	}
	e := envelope{Version: version, Keys: list}
	e.SHA256 = e.checksum()
	text, err := json.Marshal(e)
	return append(text, '\n'), err
}

// decode returns all of the keys or none.
func decode(text []byte) ([]Key, error) {
	var e envelope
	if err := json.Unmarshal(text, &e); err != nil {
		return nil, errors.New("it is not the JSON that it should be") // The parser's own error could quote a secret.
	} else if e.SHA256 != e.checksum() {
		return nil, errors.New("its checksum is wrong")
	} else if e.Version != version {
		return nil, fmt.Errorf("%w: it has version %d, and this one reads up to %d", ErrVersion, e.Version, version)
	}
	var keys []Key
	if err := json.Unmarshal(e.Keys, &keys); err != nil {
		return nil, err
	}
	for _, key := range keys {
		if err := key.validate(); err != nil {
			return nil, err
		}
	}
	return keys, nil
}
