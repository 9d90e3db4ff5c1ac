package standalone

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"go/build"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

type hexBytes []byte

func (h *hexBytes) UnmarshalText(text []byte) (err error) {
	*h, err = hex.AppendDecode(nil, text)
	return err
}

type fileVector struct {
	File   hexBytes          `json:"file"`
	Chunks []json.RawMessage `json:"chunks"`
}

// load returns the round of a file of vectors and its two proofs. It reads no
// secret and no intermediate value.
func load(t *testing.T, name string) (r round, plain, private []byte) {
	t.Helper()
	var v struct {
		fileVector
		Members   []fileVector `json:"members"`
		PublicKey hexBytes     `json:"public_key"`
		ChainID   string       `json:"chain_id"`
		Deal      uint64       `json:"deal"`
		Period    uint32       `json:"period"`
		Round     uint32       `json:"round"`
		Seed      hexBytes     `json:"seed"`
		Seeds     []hexBytes   `json:"seeds"`
		Samples   uint64       `json:"samples"`
		Carry     uint64       `json:"carry"`
		Plain     hexBytes     `json:"plain_proof"`
		Private   hexBytes     `json:"private_proof"`
	}
	encoded, err := os.ReadFile("../../succinct/testdata/" + name)
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(encoded, &v))

	r = round{chainID: v.ChainID, deal: v.Deal, period: v.Period, number: v.Round, publicKey: v.PublicKey, samples: v.Samples, carry: v.Carry}
	if r.isSet = v.Members != nil; !r.isSet {
		v.Members, v.Seeds = []fileVector{v.fileVector}, []hexBytes{v.Seed}
	}
	for _, m := range v.Members {
		r.members = append(r.members, member{m.File, uint64(len(m.Chunks))})
	}
	for _, seed := range v.Seeds {
		r.seeds = append(r.seeds, seed)
	}
	return r, v.Plain, v.Private
}

func TestAcceptsTheVectorsAndNothingNearThem(t *testing.T) {
	for _, name := range []string{"vectors.json", "set-vectors.json"} {
		for _, private := range []bool{false, true} {
			r, proof, privateProof := load(t, name)
			if private {
				proof = privateProof
			}
			require.True(t, r.verify(private, proof), name)

			for i := 15; i < len(proof); i += 16 {
				changed := slices.Clone(proof)
				changed[i] ^= 1
				require.False(t, r.verify(private, changed), "%s: byte %d", name, i)
			}
			for what, change := range map[string]func(*round){
				"the other kind of challenge": func(r *round) { r.isSet = !r.isSet },
				"another deal":                func(r *round) { r.deal++ },
				"another first seed":          func(r *round) { r.seeds[0][0] ^= 1 },
				"another last member":         func(r *round) { r.members[len(r.members)-1].id[0] ^= 1 },
				"fewer samples":               func(r *round) { r.samples-- },
			} {
				other, _, _ := load(t, name)
				change(&other)
				require.False(t, other.verify(private, proof), "%s: %s", name, what)
			}
		}
	}
}

func TestThePagesExampleIsRight(t *testing.T) {
	encoded, err := os.ReadFile("../../../docs/proofs.md")
	require.NoError(t, err)
	page := string(encoded)
	r, plain, _ := load(t, "set-vectors.json")
	for _, p := range r.parts() {
		for _, s := range p.samples {
			require.Contains(t, page, fmt.Sprintf("| %d | `%x…` | %d | `%x` |", s.position, p.id[:2], s.index, s.weight))
		}
	}
	zeta := r.zeta(plain[:48])
	require.Contains(t, page, fmt.Sprintf("z  %064x\nχ  %x\nζ  %064x\nr  %064x\n", r.z(), plain[:48], zeta, r.fractions(zeta)))
	require.Contains(t, page, fmt.Sprintf("The prepared query has %d bytes", len(r.challenge())))
}

func TestImportsNothingOfCumulus(t *testing.T) {
	found, err := build.ImportDir(".", 0)
	require.NoError(t, err)
	require.NotEmpty(t, found.TestImports)
	for _, path := range slices.Concat(found.Imports, found.TestImports, found.XTestImports) {
		require.NotContains(t, path, "cumulus")
	}
}
