package human

import (
	"bytes"
	"encoding/base64"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestFileID(t *testing.T) {
	want := [32]byte(bytes.Repeat([]byte{0xfb}, 32))
	for _, text := range []string{strings.Repeat("FB", 32) + "\n", base64.StdEncoding.EncodeToString(want[:])} {
		id, err := FileID(text)
		require.NoError(t, err)
		require.Equal(t, want, id)
	}
	_, err := FileID("fbfb")
	require.ErrorContains(t, err, "is not a file id")
}

func TestChunks(t *testing.T) {
	indices, err := Chunks("7, 0-2 18446744073709551615", 5)
	require.NoError(t, err)
	require.Equal(t, []uint64{7, 0, 1, 2, 1<<64 - 1}, indices)
	for text, cause := range map[string]string{
		"0-5": "at most 5", "0-4 9": "at most 5", "0-18446744073709551615": "at most 5",
		"1 0-2": "chunk 1 is named twice", " , ": "names no chunk",
		"3-1": "nor a range", "-1": "nor a range", "1-": "nor a range", "one": "nor a range",
	} {
		_, err := Chunks(text, 5)
		require.ErrorContains(t, err, cause, text)
	}
}
