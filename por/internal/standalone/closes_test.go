package standalone

import (
	"crypto/sha256"
	"encoding/json"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// history holds what a real chain answered about a set that files joined and left, and its auditor's transcript.
const history = "../../../offchain/internal/auditor/testdata/v2/"

func readJSON(t *testing.T, name string, into any) {
	t.Helper()
	encoded, err := os.ReadFile(history + name)
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(encoded, into))
}

// membersHash follows the section "Signed and hashed bytes" of docs/module.md.
func membersHash(members []member) []byte {
	input := slices.Concat(sized([]byte("cumulus/v3/members")), u64(uint64(len(members))))
	for _, m := range members {
		input = slices.Concat(input, sized(m.id), u64(m.chunks))
	}
	hash := sha256.Sum256(input)
	return hash[:]
}

func TestAcceptsTheClosesOfARealSet(t *testing.T) {
	var (
		state struct {
			Deal struct {
				ID    uint64 `json:"id,string"`
				Terms struct {
					Rounds         uint32
					Samples, Carry uint64
				}
			}
			PublicKey []byte `json:"public_key"`
		}
		records struct {
			Periods []struct {
				Number      uint32
				Seeds       [][]byte
				MembersHash []byte `json:"members_hash"`
			}
		}
		transcript struct {
			ChainID string `json:"chain_id"`
			Rounds  []struct {
				Members []struct {
					FileID []byte `json:"file_id"`
					Chunks uint64 `json:"chunks,string"`
				}
				Proof struct{ Proof []byte }
			}
		}
	)
	readJSON(t, "deal.json", &state)
	readJSON(t, "periods.json", &records)
	readJSON(t, "export.json", &transcript)
	terms := state.Deal.Terms
	periods := slices.Collect(slices.Chunk(transcript.Rounds, int(terms.Rounds)))
	require.Len(t, periods, 4)
	for i, rounds := range periods {
		record := records.Periods[i]
		r := round{
			chainID: transcript.ChainID, deal: state.Deal.ID, period: record.Number, number: terms.Rounds, publicKey: state.PublicKey,
			seeds: record.Seeds, samples: terms.Samples, carry: terms.Carry, isSet: true,
		}
		for _, m := range rounds[0].Members {
			r.members = append(r.members, member{m.FileID, m.Chunks})
		}
		proof := rounds[len(rounds)-1].Proof.Proof
		require.Equal(t, record.MembersHash, membersHash(r.members))
		require.True(t, r.verify(true, proof), "period %d", record.Number)
		r.members[len(r.members)-1].chunks++
		require.False(t, r.verify(true, proof), "period %d with a longer last member", record.Number)
	}
}
