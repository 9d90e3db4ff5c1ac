package server

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	curve "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/consensys/gnark-crypto/ecc/bls12-381/fp"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/internal/merkle"
	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/server/cores"
	"github.com/cumulusnet/cumulus/offchain/internal/server/transfer"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func TestReceiptCoversTheOffer(t *testing.T) {
	r := newRig(t)
	r.registerFeatures()
	for _, suite := range []types.Suite{types.SuiteBLS12381, types.SuiteBLS12381Succinct, types.SuiteTypeA} {
		f := newFile(t, suite.String(), suite, 9, 3)
		receipt := r.put(f)
		f.offer.Expiry = 100 + 5*20
		require.Equal(t, f.offer.SignBytes(chainID), receipt.Offer.SignBytes(chainID))
		require.NoError(t, receipt.VerifySignature(chainID, r.key.Public()))
		r.requireHolds(f)
	}
}

func TestUploadPassesCheckpoints(t *testing.T) {
	r := newRig(t)
	f := newFile(t, "long", types.SuiteBLS12381, testPack*transfer.CheckpointPacks+9, 1)
	r.put(f)
	r.requireHolds(f)

	// A bad tag before a checkpoint ends the stream there.
	f = newFile(t, "long and bad", types.SuiteBLS12381, testPack*transfer.CheckpointPacks+9, 1)
	f.chunks[5].Data[0] ^= 1
	r.begin(f)
	next := 0
	err := r.Upload(t.Context(), owner.address(), f.id, func() (uint64, []byte, error) {
		chunk := f.chunks[next]
		next++
		return chunk.Index, slices.Concat(chunk.Data, chunk.Tag), nil
	})
	require.ErrorContains(t, err, "a tag is bad")
	require.Less(t, next, len(f.chunks))
}

// outsideSubgroup adds to a point one of an order that divides the cofactor,
// which no pairing can see.
func outsideSubgroup(t *testing.T, encoded []byte) curve.G1Affine {
	var point curve.G1Affine
	_, err := point.SetBytes(encoded)
	require.NoError(t, err)
	torsion := curve.GeneratePointNotInG1(fp.NewElement(7))
	point.FromJacobian(torsion.AddMixed(&point))
	require.True(t, point.IsOnCurve() && !point.IsInSubGroup())
	return point
}

func TestPlantedFaultGetsNoReceipt(t *testing.T) {
	r := newRig(t)
	for name, plant := range map[string]func(*file){
		"one changed byte": func(f *file) { f.chunks[9].Data[61] ^= 1 },
		"swapped tags":     func(f *file) { f.chunks[1].Tag, f.chunks[6].Tag = f.chunks[6].Tag, f.chunks[1].Tag },
		"no point at all":  func(f *file) { clear(f.chunks[5].Tag) },
		"outside the subgroup": func(f *file) {
			point := outsideSubgroup(t, f.chunks[4].Tag)
			f.chunks[4].Tag = new(point.Bytes())[:]
		},
	} {
		f := r.file(name)
		plant(&f)
		r.begin(f)
		require.ErrorContains(t, r.send(r.client.Upload, f, f.chunks), "a tag is bad", name)
		_, err := r.commit(f)
		require.ErrorIs(t, err, channel.ErrNotFound, name)
		r.requireGone(f)
	}

	f := newFile(t, "type-a", types.SuiteTypeA, 5, 2)
	f.chunks[2].Data[0] ^= 1
	r.begin(f)
	require.ErrorContains(t, r.send(r.client.Upload, f, f.chunks), "a tag is bad")
}

func TestBadKeyIsRefusedBeforeAnyData(t *testing.T) {
	r := newRig(t)
	for name, tc := range map[string]struct {
		change func(*file)
		cause  string
	}{
		"another file's": {func(f *file) { f.provingKey = r.file("other").provingKey }, "proving key is bad"},
		"too short":      {func(f *file) { f.provingKey = f.provingKey[:96] }, "proving key is bad"},
		"outside the subgroup": {func(f *file) {
			point := outsideSubgroup(t, f.provingKey[96:])
			copy(f.provingKey[96:], new(point.RawBytes())[:])
		}, "proving key is bad"},
		"public key": {func(f *file) { f.offer.PublicKey = make([]byte, 192) }, "public key is bad"},
	} {
		f := r.file(name)
		tc.change(&f)
		_, err := r.client.Begin(t.Context(), f.offer, f.provingKey)
		require.ErrorIs(t, err, channel.ErrRefused, name)
		require.ErrorContains(t, err, tc.cause, name)
		r.requireGone(f)
	}
}

func TestUploadResumesAtAPack(t *testing.T) {
	r := newRig(t)
	f := r.file("resumed")
	r.begin(f)
	require.NoError(t, r.send(r.client.Upload, f, f.chunks[:6]))
	_, err := r.commit(f)
	require.ErrorIs(t, err, channel.ErrIncomplete)

	r.restart()
	require.Equal(t, testPack, r.resumeAt(f))
	require.ErrorContains(t, r.send(r.client.Upload, f, f.chunks[6:]), "it wants chunk 4, not 6")
	require.ErrorContains(t, r.send(r.client.Upload, f, []por.Chunk{{Index: 4, Data: []byte("short")}}), "not whole chunks")
	require.ErrorContains(t, r.send(r.client.Upload, f, append(f.chunks[4:10:10], por.Chunk{Index: 10, Data: make([]byte, 110)})), "only 10 chunks")
	require.NoError(t, r.send(r.client.Upload, f, f.chunks[testPack:]))

	_, err = r.client.Commit(t.Context(), f.id, make([]byte, 32), nil)
	require.ErrorContains(t, err, "the digest is not")
	_, err = r.client.Commit(t.Context(), f.id, digestOf(f.chunks), make([]byte, types.MaxManifestSize+1))
	require.ErrorContains(t, err, "manifest")
	_, err = r.commit(f)
	require.NoError(t, err)
	r.requireHolds(f)
}

// crashDuring leaves on disk what a process killed after storing two packs
// leaves: they are there, and their tags were never verified.
func (r *rig) crashDuring(f file) {
	r.begin(f)
	record, _ := r.Catalog.Get(f.id)
	for _, first := range []uint64{0, testPack} {
		var pack []byte
		var leaves []merkle.Hash
		for _, chunk := range f.chunks[first : first+testPack] {
			pack, leaves = slices.Concat(pack, chunk.Data, chunk.Tag), append(leaves, merkle.Leaf(chunk.Data, chunk.Tag))
		}
		require.NoError(r, r.Store.WritePack(r.Context(), record.Layout(), first, pack))
		require.NoError(r, r.Catalog.WriteLeaves(record, first, leaves))
	}
	r.restart()
}

func TestCrashSkipsNoCheck(t *testing.T) {
	r := newRig(t)
	honest := r.file("honest")
	r.crashDuring(honest)
	require.Equal(t, 2*testPack, r.resumeAt(honest))

	torn := r.file("torn")
	r.crashDuring(torn)
	hashes, err := filepath.Glob(filepath.Join(r.home, "catalog", filepath.Base(filepath.Dir(r.pack(torn, 0)))+".leaves"))
	require.NoError(t, err)
	r.flip(hashes[0], 5*32)
	require.Equal(t, testPack, r.resumeAt(torn))

	cheat := r.file("cheat")
	cheat.chunks[1].Data[0] ^= 1
	r.crashDuring(cheat)
	require.ErrorContains(t, r.send(r.client.Upload, cheat, cheat.chunks[2*testPack:]), "it wants chunk 0")
	_, err = r.client.Begin(t.Context(), cheat.offer, cheat.provingKey)
	require.ErrorContains(t, err, "a tag is bad")
	r.requireGone(cheat)
}

func TestNoReceiptForWhatTheStoreLost(t *testing.T) {
	r := newRig(t)
	for name, lose := range map[string]func(file){
		"deleted":               func(f file) { require.NoError(t, os.Remove(r.pack(f, 1))) },
		"rotted while it waits": func(f file) { r.flip(r.pack(f, 1), 200); r.wait(time.Hour) },
	} {
		f := r.file(name)
		r.begin(f)
		require.NoError(t, r.send(r.client.Upload, f, f.chunks))
		lose(f)
		_, err := r.commit(f)
		require.ErrorIs(t, err, channel.ErrIncomplete, name)
		require.Equal(t, testPack, r.resumeAt(f), name)
		require.NoError(t, r.send(r.client.Upload, f, f.chunks[testPack:]))
		_, err = r.commit(f)
		require.NoError(t, err, name)
		r.requireHolds(f)
	}
}

func TestHeldFileCannotBeReplaced(t *testing.T) {
	r := newRig(t)
	f := r.file("held")
	r.put(f)

	theirs := f.offer
	theirs.Owner = stranger.address()
	_, err := r.dial(stranger).Begin(t.Context(), theirs, f.provingKey)
	require.ErrorIs(t, err, channel.ErrExists)

	other := r.file("other")
	other.offer.File.ID = f.id[:]
	_, err = r.client.Begin(t.Context(), other.offer, other.provingKey)
	require.ErrorIs(t, err, channel.ErrExists)

	require.NoError(t, os.Remove(r.pack(f, 2)))
	require.Equal(t, 10, r.resumeAt(f), "a signed file never reopens, even if damaged")
	require.Error(t, r.send(r.client.Upload, f, f.chunks[8:]))
}

func TestUploadMakesWayForProofs(t *testing.T) {
	r := newRig(t)
	held, coming := r.file("held"), r.file("coming")
	deal := r.open(r.put(held))
	r.begin(coming)
	// One proof runs throughout, and another is asked for before each chunk.
	require.NoError(t, r.Cores.ForQuery(t.Context(), "auditor"))
	defer r.Cores.Release()
	left, waited, handed := coming.chunks, time.Duration(0), time.Now()
	require.NoError(t, r.Upload(t.Context(), owner.address(), coming.id, func() (uint64, []byte, error) {
		waited += time.Since(handed)
		if len(left) == 0 {
			return 0, nil, io.EOF
		}
		answer, err := r.client.ProveRound(t.Context(), deal.ID, 1, 1)
		require.NoError(t, err)
		require.NoError(t, verify(deal, held.offer.PublicKey, 1, answer.Proof))
		chunk := left[0]
		left, handed = left[1:], time.Now()
		return chunk.Index, slices.Concat(chunk.Data, chunk.Tag), nil
	}))
	require.GreaterOrEqual(t, waited, 3*cores.MaxYield, "each of the three packs waits")
	_, err := r.commit(coming)
	require.NoError(t, err)
}
