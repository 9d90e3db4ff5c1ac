package succinct

import (
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	bls "github.com/consensys/gnark-crypto/ecc/bls12-381"
	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/por/internal/kzg"
	"github.com/cumulusnet/cumulus/por/internal/kzg/ref"
	"github.com/cumulusnet/cumulus/por/internal/portest"
)

// The tests of this file are attacks by the server of a set. It works only with
// chunks and tags that an owner has sent.

// A leak is what two tags of one pole give away: g1^(x·Δ(α)), for the
// difference Δ of their contents.
type leak struct {
	delta []*big.Int
	point *bls.G1Affine
}

func leakOf(t *testing.T, first, second por.Chunk) leak {
	t.Helper()
	l := leak{ref.Polynomial(first.Data), ref.MustPoint(t, first.Tag)}
	return l.minus(one, leak{ref.Polynomial(second.Data), ref.MustPoint(t, second.Tag)})
}

// minus returns l − k·other.
func (l leak) minus(k *big.Int, other leak) leak {
	delta := make([]*big.Int, len(l.delta))
	for j := range delta {
		delta[j] = ref.MulAdd(ref.Neg(k), other.delta[j], l.delta[j])
	}
	return leak{delta, ref.Sub(l.point, ref.Times(other.point, k))}
}

// power returns g1^(x·α^j) from a leak whose contents differ only in sector j.
func (l leak) power(j int) *bls.G1Affine {
	return ref.Times(l.point, ref.Over(one, l.delta[j], new(big.Int)))
}

// allPowers returns g1^(x·α^j) for every sector j from as many leaks, by Gaussian elimination.
func allPowers(leaks []leak) map[int]*bls.G1Affine {
	for j := range leaks {
		for k := range leaks {
			if k != j {
				leaks[k] = leaks[k].minus(ref.Over(leaks[k].delta[j], leaks[j].delta[j], new(big.Int)), leaks[j])
			}
		}
	}
	powers := make(map[int]*bls.G1Affine)
	for j, l := range leaks {
		powers[j] = l.power(j)
	}
	return powers
}

// erase deletes the sectors whose power the server has from every chunk of every
// member, and takes them out of the tags.
func erase(t *testing.T, set portest.Set, powers map[int]*bls.G1Affine) {
	t.Helper()
	for _, f := range set {
		for i, chunk := range f.Chunks {
			sigma := ref.MustPoint(t, chunk.Tag)
			for j, power := range powers {
				sigma = ref.Sub(sigma, ref.Times(power, ref.Polynomial(chunk.Data)[j]))
				clear(chunk.Data[j*kzg.SectorSize:][:kzg.SectorSize])
			}
			f.Chunks[i].Tag = tagOf(sigma, markOf(t, chunk.Tag))
		}
	}
}

// requireVerdict audits every chunk of a set in both modes.
func requireVerdict(t *testing.T, set portest.Set, want error) {
	t.Helper()
	round := set.Round(t, 1, 1000)
	for _, mode := range modes {
		require.ErrorIs(t, verifySet(set, mode, round, proveSet(t, set, mode, round)), want, "mode %d", mode)
	}
}

// An owner who numbers her files gives the next upload the id of one that the
// server failed at its end. If both have as many chunks as a chunk has sectors,
// the server can then delete all data of all members and pass every audit.
func TestAReusedIDForgesForTheWholeSet(t *testing.T) {
	const sectors = 4
	for name, c := range map[string]struct {
		failedID, nextID por.FileID
		verdict          error
	}{
		"ids from a counter": {por.FileID{31: 7}, por.FileID{31: 7}, nil},
		"a new id":           {por.FileID{31: 7}, por.FileID{31: 8}, por.ErrInvalid},
	} {
		t.Run(name, func(t *testing.T) {
			set, _ := newSetAndReference(t, sectors, 6, 2, sectors, sectors)
			failed, next := set[4], set[3]
			set = set[:4]
			failed.ID, next.ID = c.failedID, c.nextID
			require.NoError(t, failed.Secret.Tag(failed.ID, failed.Chunks))
			require.NoError(t, next.Secret.Tag(next.ID, next.Chunks))
			requireVerdict(t, set, nil)

			var leaks []leak
			for i := range sectors {
				leaks = append(leaks, leakOf(t, failed.Chunks[i], next.Chunks[i]))
			}
			erase(t, set, allPowers(leaks))
			require.Equal(t, make([]byte, sectors*kzg.SectorSize), set[1].Chunks[5].Data)
			requireVerdict(t, set, c.verdict)
		})
	}
}

// A resumed upload or a repair tags one chunk again, with one bit changed. The
// server can then delete that sector from every chunk of every member, which
// leaves no chunk whole, and pass every audit.
func TestOneChunkTaggedTwiceSpoilsEveryChunkOfTheSet(t *testing.T) {
	const sector = 2
	for name, c := range map[string]struct {
		otherID bool
		verdict error
	}{"under its own id": {false, nil}, "under a new id": {true, por.ErrInvalid}} {
		t.Run(name, func(t *testing.T) {
			set, _ := newSetAndReference(t, 4, 6, 2, 3)
			id, sent := set[2].ID, set[2].Chunks[1]
			again := por.Chunk{Index: sent.Index, Data: slices.Clone(sent.Data), Tag: make([]byte, len(sent.Tag))}
			require.NoError(t, set[0].Secret.Tag(id, []por.Chunk{again}))
			require.Equal(t, sent.Tag, again.Tag, "the same content gives nothing away")

			again.Data[sector*kzg.SectorSize+5] ^= 1
			if c.otherID {
				id[0] ^= 1
			}
			require.NoError(t, set[0].Secret.Tag(id, []por.Chunk{again}))
			erase(t, set, map[int]*bls.G1Affine{sector: leakOf(t, sent, again).power(sector)})
			requireVerdict(t, set, c.verdict)
		})
	}
}

// Two files share a pole if their first poles are closer than a file has chunks.
// Among 2^16 uniform values below 2^252 the closest two are about 2^220 apart,
// and closer than 2^200 for one seed in a million.
func TestPolesOfDifferentIDsAreFarApart(t *testing.T) {
	t.Parallel()
	random := rand.NewChaCha8([32]byte{1})
	for name, idOf := range map[string]func(n int) por.FileID{
		"random ids": func(int) (id por.FileID) {
			_, _ = random.Read(id[:]) // It never fails.
			return id
		},
		"neighboring ids": func(n int) por.FileID { return por.FileID{30: byte(n >> 8), 31: byte(n)} },
	} {
		poles := make([]*big.Int, 1<<16)
		for n := range poles {
			tau := firstPole(idOf(n))
			poles[n] = kzg.ToBig(&tau)
		}
		slices.SortFunc(poles, (*big.Int).Cmp)
		closest := 252
		for n := 1; n < len(poles); n++ {
			closest = min(closest, new(big.Int).Sub(poles[n], poles[n-1]).BitLen())
		}
		require.Greater(t, closest, 200, name)
	}
}

// A server that has lost one member answers with the chunks of another, whose
// tags are under the same key and at the same indices.
func TestOneMemberDoesNotStandInForAnother(t *testing.T) {
	set, r := newSetAndReference(t, 2, 3, 3)
	round := set.Round(t, 1, 7)
	set[2].Chunks = set[1].Chunks
	for _, mode := range modes {
		proof := proveSet(t, set, mode, round)
		require.True(t, r.Answers(mode, r.over(set, round).round, ref.MustPoint(t, proof), proof), "the second check alone is content")
		require.ErrorIs(t, verifySet(set, mode, round, proof), por.ErrInvalid)
	}
}

func TestAProofIsOfOneListOfMembers(t *testing.T) {
	all, _ := newSetAndReference(t, 2, 3, 3, 3)
	set := all[:3]
	round := set.Round(t, 1, 7)
	for name, other := range map[string]portest.Set{
		"two members swapped": {all[0], all[2], all[1]},
		"a member replaced":   {all[0], all[1], all[3]},
		"a member more":       all,
		"a member less":       all[:2],
	} {
		for _, mode := range modes {
			require.ErrorIs(t, verifySet(set, mode, round, proveSet(t, other, mode, other.Round(t, 1, 7))), por.ErrInvalid, name)
		}
	}
}

// The argument for check 1 needs every pole to be fixed before ζ is.
func TestZetaBindsEachSamplesFile(t *testing.T) {
	set, _ := newSetAndReference(t, 1, 1, 1)
	round := set.Round(t, 1, 3)
	key, ok := set[0].Public.(*publicKey)
	require.True(t, ok)
	honest := key.zeta(round.Context, SetChallenge(round.Query), &ref.G1)
	for n := range round.Query.Parts {
		round.Query.Parts[n].File[9] ^= 1
		require.NotEqual(t, honest, key.zeta(round.Context, SetChallenge(round.Query), &ref.G1), "part %d", n)
		round.Query.Parts[n].File[9] ^= 1
	}
}

// This one is the owner's attack. She adds a file that is tagged under another
// key, so that the honest server fails, unless it checks against the set's key.
func TestAMemberUnderAnotherKeyIsCaught(t *testing.T) {
	set, _ := newSetAndReference(t, 2, 3)
	stranger := portest.NewFile(t, Suite(), "stranger", 2, 3)
	require.NoError(t, stranger.CheckTags(), "under its own key the file is sound")
	requireVerdict(t, append(set, stranger), por.ErrInvalid)
	stranger.Prover = set[0].Prover
	require.ErrorIs(t, stranger.CheckTags(), por.ErrInvalid)
}
