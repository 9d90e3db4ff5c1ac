package layout

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/bls12381"
	"github.com/cumulusnet/cumulus/por/succinct"
	"github.com/cumulusnet/cumulus/por/typea"
)

// These values pin layout version 1. If one changes, stored files no longer open.

func suites() []por.Suite { return []por.Suite{bls12381.Suite(), succinct.Suite(), typea.Suite()} }

// counting is the bytes 0, 1, … 250, repeated.
func counting(size int) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(i % 251)
	}
	return data
}

func TestKeyVectors(t *testing.T) {
	manifest, err := testSecret.SealManifest(testID, Manifest{Name: "name", Size: 5, SHA256: testID})
	require.NoError(t, err)
	o := newOrder(testSecret.block(testID, orderLabel), 240)
	require.Equal(t, []string{
		"cumulus close scatter feel wage surface vault consider gather giant feature fiber aspect " +
			"task install cupboard clump year relax obey spray satisfy need maximum grow",
		"71e427ce779006fd7279140ee6f8199c663441cca725d9728a5a2ded4a9b0153",
		"a56908ea2b2a0b8676fb7bd6a893a2cc4a1971ea05349084d6afb84cab1b628a",
		"209 49 192 174",
	}, []string{
		testSecret.Phrase(),
		fmt.Sprintf("%x", testSecret.derive(testID, chunkLabel)),
		fmt.Sprintf("%x", sha256.Sum256(manifest)),
		fmt.Sprint(o.index(0), o.index(1), o.index(2), o.index(239)),
	})
}

func TestDigestVectors(t *testing.T) {
	for _, vector := range []struct {
		suite  por.Suite
		size   int
		digest string
	}{
		{bls12381.Suite(), 0, "fc0f7c7fd4c6f6f75a6de79073742dd0ebdc1b95d335d3022c8c65f9971f876d"},
		{bls12381.Suite(), 100_000, "fa9c127fe8b1ee0d6bd1489e121672a153b4cc845a30547eefaa057599a37353"},
		{bls12381.Suite(), 25_000_000, "4e5a55ff743de7df7adb919298a07ab42ea87034f67bf5320b7bdfea3a310d80"},
		{typea.Suite(), 1000, "154f11b58b8159f1d4a155ea3beeb2f4412ed251e10342f5a8ec57a55cfcf1df"},
		{typea.Suite(), 4_000_000, "f2a5cad236b176ea2946d90525b7761fbdbdcfb4bc6d87bc8c82f99e85b02026"},
	} {
		file, encoded := encode(t, vector.suite, counting(vector.size))
		_, digest := stream(t, encoded, file.Chunks())
		if got := hex.EncodeToString(digest[:]); got != vector.digest {
			t.Errorf("%s, %d bytes: digest %s, want %s", vector.suite.Name(), vector.size, got, vector.digest)
		}
	}
}
