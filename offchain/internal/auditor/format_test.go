package auditor

import (
	"bytes"
	"io"
	"os"
	"testing"

	"github.com/cosmos/gogoproto/jsonpb"
	"github.com/stretchr/testify/require"
	"go.etcd.io/bbolt"

	"github.com/cumulusnet/cumulus/app/apptest"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

// copyOfV1 returns a home in which version 1 audited a deal of two periods. Never rewrite it.
func copyOfV1(t *testing.T) string {
	home := t.TempDir()
	require.NoError(t, os.CopyFS(home, os.DirFS("testdata/v1/home")))
	require.NoError(t, os.Chmod(daemon.ChannelKeyPath(home, Role), 0o600))
	return home
}

func TestHomeOfVersion1Opens(t *testing.T) {
	home := copyOfV1(t)
	config := must(LoadConfig(home))
	require.EqualValues(t, 600, config.Policy.MinWindow)
	require.Equal(t, "127.0.0.1:9466", config.Metrics.Listen)

	var onChain types.QueryDealResponse
	require.NoError(t, jsonpb.Unmarshal(bytes.NewReader(must(os.ReadFile("testdata/v1/deal.json"))), &onChain))
	deal := onChain.Deal
	require.Equal(t, deal.AuditorKey, must(daemon.LoadChannelKey(home, Role)).Public())

	transcript := OpenTranscript(home, apptest.ChainID)
	require.NoError(t, transcript.create())
	require.Equal(t, []uint32{1, 2, 3}, must(transcript.passed([]types.Deal{deal}))[deal.ID])
	var export bytes.Buffer
	require.Equal(t, 6, must(transcript.Export(&export, deal.ID)))
	require.JSONEq(t, string(must(os.ReadFile("testdata/v1/export.json"))), export.String())

	checker := Checker{must(chain.New(chain.Config{ChainID: apptest.ChainID, Nodes: []string{realNode.URL}})), deal, onChain.PublicKey}
	entries := entriesOf(t, export.Bytes())
	for i, entry := range entries {
		var earlierSeeds [][]byte
		if entry.Query.Round.Number == deal.Terms.Rounds {
			earlierSeeds = [][]byte{entries[i-2].Query.Round.Seed, entries[i-1].Query.Round.Seed}
		}
		require.NoError(t, entry.Query.VerifySignature(apptest.ChainID, deal.AuditorKey))
		require.NoError(t, checker.check(entry.Query.Round, earlierSeeds, nil, entry.Proof))
	}

	_, err := OpenTranscript(home, "another-chain").Export(io.Discard, deal.ID)
	require.ErrorContains(t, err, "has no rounds")
}

// In version 2 the auditor has audited a set of four periods, which two files joined and one left. Never rewrite it.
func TestTranscriptOfVersion2Opens(t *testing.T) {
	home := t.TempDir()
	require.NoError(t, os.CopyFS(home, os.DirFS("testdata/v2/home")))
	var onChain types.QueryDealResponse
	require.NoError(t, jsonpb.Unmarshal(bytes.NewReader(must(os.ReadFile("testdata/v2/deal.json"))), &onChain))
	var records types.QueryPeriodsResponse
	require.NoError(t, jsonpb.Unmarshal(bytes.NewReader(must(os.ReadFile("testdata/v2/periods.json"))), &records))
	deal, transcript := onChain.Deal, OpenTranscript(home, apptest.ChainID)
	require.NoError(t, transcript.create())
	require.Equal(t, []uint32{1, 2, 3}, must(transcript.passed([]types.Deal{deal}))[deal.ID])
	var export bytes.Buffer
	require.Equal(t, 12, must(transcript.Export(&export, deal.ID)))
	require.JSONEq(t, string(must(os.ReadFile("testdata/v2/export.json"))), export.String())

	checker := Checker{must(chain.New(chain.Config{ChainID: apptest.ChainID, Nodes: []string{realNode.URL}})), deal, onChain.PublicKey}
	for _, entry := range entriesOf(t, export.Bytes()) {
		round := entry.Query.Round
		record := records.Periods[round.Period-1]
		var earlierSeeds [][]byte
		if round.Number == deal.Terms.Rounds {
			earlierSeeds = record.Seeds[:round.Number-1]
		}
		require.Equal(t, record.MembersHash, entry.Sampled.Hash())
		require.NoError(t, checker.check(round, earlierSeeds, entry.Sampled, entry.Proof))
	}

	require.Equal(t, []uint64{deal.ID}, must(transcript.deals()))
	require.NoError(t, transcript.remove(deal.ID))
	require.Empty(t, must(transcript.deals()), "the lists of members go with the entries")
}

// Programs that know no sets refuse version 2, so nothing has it needlessly.
func TestOnlyASetRaisesTheVersion(t *testing.T) {
	r := newRecorder(OpenTranscript(copyOfV1(t), apptest.ChainID))
	version := func(entry Entry) (version string) {
		r.record(entry, true)
		require.NoError(t, r.flush())
		require.NoError(t, r.view(func(rounds *bbolt.Cursor) error {
			version = string(rounds.Bucket().Tx().Bucket(metaBucket).Get(versionKey))
			return nil
		}))
		return version
	}
	plain, set := entriesOf(t, must(os.ReadFile("testdata/v1/export.json")))[0], entriesOf(t, must(os.ReadFile("testdata/v2/export.json")))[0]
	set.Query.Round.DealID = plain.Query.Round.DealID + 1
	require.Equal(t, "1", version(plain))
	require.Equal(t, "2", version(set))
	var export bytes.Buffer
	must(r.Export(&export, plain.Query.Round.DealID))
	require.JSONEq(t, string(must(os.ReadFile("testdata/v1/export.json"))), export.String())
}

func TestTranscriptOfALaterVersionIsRefused(t *testing.T) {
	transcript := OpenTranscript(copyOfV1(t), apptest.ChainID)
	require.NoError(t, transcript.update(func(rounds *bbolt.Bucket) error { return rounds.Tx().Bucket(metaBucket).Put(versionKey, []byte("3")) }))
	require.ErrorContains(t, transcript.create(), `it has version "3"`)
	_, err := transcript.Export(io.Discard, 1)
	require.ErrorContains(t, err, `it has version "3"`)
}

func TestDamagedTranscriptIsAnError(t *testing.T) {
	for name, damage := range map[string]func([]byte) []byte{
		"pages overwritten": func(file []byte) []byte { return append(file[:8192], bytes.Repeat([]byte{0xee}, len(file)-8192)...) },
		"cut short":         func(file []byte) []byte { return file[:8192] },
	} {
		transcript := OpenTranscript(copyOfV1(t), apptest.ChainID)
		require.NoError(t, os.WriteFile(transcript.path, damage(must(os.ReadFile(transcript.path))), 0o600))
		_, err := transcript.Export(io.Discard, 1)
		require.ErrorContains(t, err, transcript.path, name)
		require.ErrorContains(t, transcript.create(), "move it away", name)
	}
}

func TestBadPolicyIsNamed(t *testing.T) {
	config := DefaultConfig()
	config.Policy.Suites = []string{" BLS12-381", "type-b"}
	require.ErrorContains(t, config.Validate(), `"type-b"`)
	config.Policy.Suites, config.Policy.MaxLoadPercent = nil, 0
	require.ErrorContains(t, config.Validate(), "max_load_percent")
}

func FuzzEntry(f *testing.F) {
	round := types.Round{DealID: 1, Period: 2, Number: 3, Seed: []byte("seed")}
	f.Add(must(Entry{Query: types.SignedQuery{Round: round}, Proof: types.SignedProof{Round: round, Proof: []byte("proof")}}.encode()))
	f.Fuzz(func(t *testing.T, encoded []byte) {
		if entry, err := decodeEntry(encoded); err == nil {
			canonical := must(entry.encode())
			require.Equal(t, canonical, must(must(decodeEntry(canonical)).encode()))
		}
	})
}

func FuzzExport(f *testing.F) {
	f.Add(must(os.ReadFile("testdata/v1/export.json")))
	f.Add(must(os.ReadFile("testdata/v2/export.json")))
	f.Fuzz(func(t *testing.T, export []byte) {
		if header, err := readExport(bytes.NewReader(export), func(exportHeader, Entry) error { return nil }); err == nil {
			require.Contains(t, []int{plainExport, setExport}, header.version)
		}
	})
}
