package typea

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// pbcVectors is the format of testdata/type-a.json. Every string is hexadecimal.
// An audit is a plain one, with compressed points and indices from 0.
type pbcVectors struct {
	Group    []groupVector `json:"group"`
	FromHash []hashVector  `json:"from_hash"`
	Audit    []auditVector `json:"audit"`
}

type groupVector struct {
	P           hexBytes `json:"p"`
	PCompressed hexBytes `json:"p_compressed"`
	Q           hexBytes `json:"q"`
	K           hexInt   `json:"k"`
	PPlusQ      hexBytes `json:"p_plus_q"`
	KTimesP     hexBytes `json:"k_times_p"`
	Pairing     hexBytes `json:"pairing"`
	PairingPowK hexBytes `json:"pairing_pow_k"`
}

type hashVector struct {
	Digest hexBytes `json:"digest"`
	Point  hexBytes `json:"point"`
}

type auditVector struct {
	FileID hexBytes   `json:"file_id"`
	G      hexBytes   `json:"g"`
	X      hexInt     `json:"x"`
	V      hexBytes   `json:"v"`
	U      []hexBytes `json:"u"`
	Blocks []struct {
		Data hexBytes `json:"data"`
		Tag  hexBytes `json:"tag"`
	} `json:"blocks"`
	Query []struct {
		Index uint64 `json:"index"`
		Nu    hexInt `json:"nu"`
	} `json:"query"`
	Sigma hexBytes   `json:"sigma"`
	Mu    []hexBytes `json:"mu"`
	Valid *bool      `json:"valid"`
}

type hexBytes []byte

func (h *hexBytes) UnmarshalText(text []byte) (err error) {
	*h, err = hex.DecodeString(string(text))
	return err
}

// hexInt is a non-negative integer of any width.
type hexInt struct{ value big.Int }

func (h *hexInt) UnmarshalText(text []byte) error {
	if _, ok := h.value.SetString(string(text), 16); !ok || h.value.Sign() < 0 {
		return fmt.Errorf("%q is not a hexadecimal integer", text)
	}
	return nil
}

// pbcVectorsPath takes a relative CUMULUS_TYPEA_VECTORS from the repository's
// root, where people run the tests, unless it names a file in this package.
func pbcVectorsPath() string {
	path := os.Getenv("CUMULUS_TYPEA_VECTORS")
	if path == "" {
		return filepath.Join("testdata", "type-a.json")
	}
	if _, err := os.Stat(path); err != nil && !filepath.IsAbs(path) {
		return filepath.Join("..", "..", path)
	}
	return path
}

func readPBCVectors(path string) (vectors pbcVectors, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return vectors, err
	}
	if err := json.Unmarshal(text, &vectors); err != nil {
		return vectors, fmt.Errorf("%s: %w", path, err)
	}
	if len(vectors.Group)+len(vectors.FromHash)+len(vectors.Audit) == 0 {
		return vectors, errors.New(path + " holds no vectors")
	}
	return vectors, nil
}

func TestUselessVectorFilesAreRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), "vectors.json")
	_, err := readPBCVectors(path)
	require.ErrorIs(t, err, os.ErrNotExist)
	for text, cause := range map[string]string{
		``:   "unexpected end",
		`{}`: "no vectors",
		`{"group": [], "from_hash": [], "audit": []}`: "no vectors",
		`{"group": [{"k": "xyz"}]}`:                   "not a hexadecimal integer",
	} {
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		_, err := readPBCVectors(path)
		require.ErrorContains(t, err, cause)
	}
}
