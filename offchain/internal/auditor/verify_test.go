package auditor

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/cumulusnet/cumulus/app/apptest"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

func entriesOf(t *testing.T, export []byte) (entries []Entry) {
	_, err := readExport(bytes.NewReader(export), func(_ exportHeader, entry Entry) error {
		entries = append(entries, entry)
		return nil
	})
	require.NoError(t, err)
	return entries
}

func exportOf(t *testing.T, entries ...Entry) []byte {
	r := newRecorder(OpenTranscript(t.TempDir(), apptest.ChainID))
	require.NoError(t, r.create())
	for _, entry := range entries {
		r.record(entry, true)
	}
	require.NoError(t, r.flush())
	var export bytes.Buffer
	require.Equal(t, len(entries), must(r.Export(&export, entries[0].Query.Round.DealID)))
	return export.Bytes()
}

func TestVerifyAfterTheDeal(t *testing.T) {
	w := newWorld(t)
	s := w.serve(nil)
	id := s.propose(longWindow, twoPeriods)
	stop := w.start()
	w.waitStatus(id, types.StatusCompleted)
	stop()
	export, key := w.export(id), must(daemon.LoadChannelKey(w.home, Role))
	whole := Report{DealID: id, Server: s.account.Address(), Auditor: w.account.Address(), Due: 6, Valid: 6, Failed: []RoundName{}}
	require.Equal(t, whole, must(w.verify(export)))

	windows := bytes.ReplaceAll(export, []byte("\n"), []byte("\r\n"))
	require.Equal(t, whole, must(w.verify(append([]byte("\ufeff"), windows...))))
	require.Equal(t, whole, must(w.verify(must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(windows)))))
	require.Equal(t, 2, must(w.verify(exportOf(t, entriesOf(t, export)[2:]...))).Missing)

	for cause, forge := range map[string]func(e []Entry){
		"the auditor did not sign": func(e []Entry) { e[1].Query.Signature[5] ^= 1 },
		"the server did not sign":  func(e []Entry) { e[1].Proof.Proof[5] ^= 1 },
		"answers another query":    func(e []Entry) { e[1].Proof = e[4].Proof },
		"not a set":                func(e []Entry) { e[0].Sampled = types.MemberList{{FileID: make([]byte, 32), Chunks: 1}} },
		"has not begun period": func(e []Entry) {
			e[1].Query = must(types.SignQuery(key, apptest.ChainID, types.Round{DealID: id, Period: 3}))
		},
		"that the chain derives": func(e []Entry) { // Both parties sign a seed of their own choosing.
			round := e[1].Query.Round
			round.Seed = e[0].Query.Round.Seed
			e[1] = Entry{Query: must(types.SignQuery(key, apptest.ChainID, round)), Proof: s.sign(round, e[0].Proof.Proof)}
		},
	} {
		entries := entriesOf(t, export)
		forge(entries)
		_, err := w.verify(exportOf(t, entries...))
		require.ErrorContains(t, err, cause)
	}

	text, lines := string(export), strings.SplitAfter(string(export), "\n")
	for cause, changed := range map[string]string{
		"repeated or out of order": strings.Join(slices.Insert(slices.Clone(lines), 1, lines[1]), ""),
		"is from chain":            strings.Replace(text, apptest.ChainID, "other", 1),
		"has version 3":            strings.Replace(text, `"version":1`, `"version":3`, 1),
		"has no version":           strings.Replace(text, `"version":1,`, ``, 1),
		"appears twice":            strings.Replace(text, "\n]}", `],"deal_id":"77"}`, 1),
		"has no rounds":            lines[0] + "]}",
		"cut short":                text[:len(text)/2],
		"more after its end":       text + text,
		"longer than 1 MiB":        `{"chain_id":"` + strings.Repeat("a", 2<<20),
		"not a transcript":         "\x00\xff",
	} {
		_, err := w.verify([]byte(changed))
		require.ErrorContains(t, err, cause)
	}
}

func TestExportIsNotCutAtABatch(t *testing.T) {
	var entries []Entry
	for period := range uint32(2*readBatch + 1) {
		entries = append(entries, Entry{Query: types.SignedQuery{Round: types.Round{DealID: 255, Period: period, Number: 1}}})
	}
	require.Equal(t, entries, entriesOf(t, exportOf(t, entries...)))

	// In a set with three rounds, batches end in the middle of a period.
	for i := range entries {
		round := &entries[i].Query.Round
		round.Period, round.Number = uint32(i/3+1), uint32(i%3+1)
		entries[i].Sampled = types.MemberList{{FileID: make([]byte, 32), Chunks: uint64(round.Period)}}
	}
	require.Equal(t, entries, entriesOf(t, exportOf(t, entries...)))
}
