package layout3

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/must"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/erasure"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/succinct"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

var (
	testSecret = must.Succeed(layout.ParsePhrase("cumulus close scatter feel wage surface vault consider gather giant feature fiber aspect " +
		"task install cupboard clump year relax obey spray satisfy need maximum grow"))
	testKey = ReadKeyOf(testSecret)
	testID  = por.FileID{1, 2, 3}
)

// counting is the bytes 0, 1, … 250, repeated.
func counting(size int) []byte {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(i % 251)
	}
	return data
}

func seal(id por.FileID, share []byte) (chunks []por.Chunk) {
	for part := range slices.Chunk(share, Payload) {
		chunk := por.Chunk{Index: uint64(len(chunks)), Data: bytes.Repeat([]byte{0xff}, ChunkSize)}
		testKey.File(id).Seal(chunk.Data, copy(chunk.Data, part), chunk.Index)
		chunks = append(chunks, chunk)
	}
	return chunks
}

// If one of these changes, stored shares no longer open.
func TestVectors(t *testing.T) {
	manifest, err := testKey.SealManifest(testID, []byte("label"))
	require.NoError(t, err)
	chunks := seal(testID, counting(Payload+5))
	require.Equal(t, []string{
		"03c29eddf8f7c54f522df3327348d8f7ffc82b87640d",
		"1a7f61a82b10f60894a900c4062c82c7757533581c0de7e943bef672463b6d77",
		"3196e7a77d94420065b7ecbd51c8efe6f2cbcf90181e4421fcd72ef45081eb7c",
		"c9d6b763ef425d5ede788d250b110ca42d65e4e6f5a08d850f1bd40454646da2",
	}, []string{
		hex.EncodeToString(manifest),
		fmt.Sprintf("%x", sha256.Sum256(chunks[0].Data)),
		fmt.Sprintf("%x", sha256.Sum256(chunks[1].Data)),
		fmt.Sprintf("%x", sha256.Sum256(ProofKeysOf(testSecret).For("server").PublicKey().Bytes())),
	})
}

func TestSizesFitTheSuiteTheChainAndTheCode(t *testing.T) {
	suite := succinct.Suite()
	require.Equal(t, []int{suite.MaxSectors(), Sectors * suite.SectorSize(), suite.TagSize(), types.MaxMemberChunks}, []int{Sectors, ChunkSize, TagSize, MaxChunks})
	require.Zero(t, erasure.Cell%Payload)
	require.LessOrEqual(t, ManifestSize(MaxLabel), types.MaxManifestSize)
	require.Equal(t, []uint64{1, 1, 1, 2, MaxChunks}, []uint64{Chunks(0), Chunks(1), Chunks(Payload), Chunks(Payload + 1), Chunks(MaxShareSize)})
	require.EqualValues(t, types.File{Chunks: 2, Sectors: Sectors}.StoredBytes(types.SuiteBLS12381Succinct), StoredSize(Payload+1))
}

func TestAnyRangeIsRead(t *testing.T) {
	share := counting(3*Payload + 9)
	edges := []int{0, 1, Payload - 1, Payload, Payload + 1, 2 * Payload, 3 * Payload, len(share)}
	for i, start := range edges {
		for _, end := range edges[i:] {
			got := bytes.Repeat([]byte{0xee}, end-start+64)
			for _, chunk := range seal(testID, share) { // Chunks outside the range change nothing.
				require.True(t, testKey.File(testID).Open(got[:end-start], int64(start), chunk))
			}
			require.True(t, bytes.Equal(slices.Concat(share[start:end], bytes.Repeat([]byte{0xee}, 64)), got), "%d to %d", start, end)
		}
	}
}

func TestOnlyTheChunkThatWasSealedOpens(t *testing.T) {
	for name, change := range map[string]func(*por.Chunk){
		"a bit of the payload":       func(c *por.Chunk) { c.Data[7] ^= 1 },
		"a bit of the authenticator": func(c *por.Chunk) { c.Data[Payload] ^= 1 },
		"a bit of the filling":       func(c *por.Chunk) { c.Data[ChunkSize-1] ^= 1 },
		"another index":              func(c *por.Chunk) { c.Index++ },
		"no data":                    func(c *por.Chunk) { c.Data = nil },
		"another file":               func(c *por.Chunk) { *c = seal(por.FileID{9}, counting(5))[0] },
	} {
		chunk := seal(testID, counting(5))[0]
		change(&chunk)
		require.False(t, testKey.File(testID).Open(make([]byte, 5), 0, chunk), name)
	}
}

func TestReleasedProgramsPassOverEveryManifest(t *testing.T) {
	for size := range MaxLabel + 1 {
		manifest, err := testKey.SealManifest(testID, counting(size))
		require.NoError(t, err)
		require.NotZero(t, len(manifest)%512)
		label, err := testKey.OpenManifest(testID, manifest)
		require.NoError(t, err)
		require.Equal(t, counting(size), label)
	}
	_, err := testKey.SealManifest(testID, counting(MaxLabel+1))
	require.ErrorContains(t, err, "the limit is 1005")
}

func TestOnlyTheManifestThatWasSealedOpens(t *testing.T) {
	refused := func(key ReadKey, id por.FileID, manifest []byte) {
		_, err := key.OpenManifest(id, manifest)
		require.ErrorIs(t, err, ErrManifest)
	}
	for _, size := range []int{35, 494, 495} {
		manifest := must.Succeed(testKey.SealManifest(testID, counting(size)))
		refused(ReadKeyOf(layout.GenerateSecret()), testID, manifest)
		refused(testKey, por.FileID{9}, manifest)
		refused(testKey, testID, append(slices.Clone(manifest), 0))
		for i := range manifest {
			changed := slices.Clone(manifest)
			changed[i] ^= 1
			refused(testKey, testID, changed)
			refused(testKey, testID, manifest[:i])
		}
	}
}

func TestEachServerHasItsOwnProofKey(t *testing.T) {
	keys := ProofKeysOf(testSecret)
	require.NotEqual(t, keys.For("a").PublicKey().Bytes(), keys.For("b").PublicKey().Bytes())
	require.Equal(t, "(read key) (proof keys)", fmt.Sprintf("%#v %v", testKey, keys))
}
