package auditor

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/cosmos/cosmos-sdk/codec"
	"github.com/cosmos/gogoproto/jsonpb"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	// Only a set's export has setExport, so that the programs that know no sets can read all others.
	plainExport, setExport = 1, 2
	// maxValueSize bounds one JSON value of an export. The longest entry, with the
	// members of a full set, has about 75 KiB.
	maxValueSize = 1 << 20
)

// exportHeader is all of an export but its rounds.
type exportHeader struct {
	version int
	chainID string
	dealID  uint64
}

type exportEntry struct {
	// Members is only in the first entry of each period of a set.
	Members []exportMember  `json:"members,omitempty"`
	Query   json.RawMessage `json:"query"`
	Proof   json.RawMessage `json:"proof"`
}

// exportMember is a types.MemberRef as protobuf JSON has it.
type exportMember struct {
	FileID []byte `json:"file_id"`
	Chunks uint64 `json:"chunks,string"`
}

// marshal encodes an entry that follows another, or the zero Entry.
func (e Entry) marshal(previous Entry) ([]byte, error) {
	query, queryErr := codec.ProtoMarshalJSON(&e.Query, nil)
	proof, proofErr := codec.ProtoMarshalJSON(&e.Proof, nil)
	if err := errors.Join(queryErr, proofErr); err != nil {
		return nil, err
	}
	raw := exportEntry{Query: query, Proof: proof}
	if e.Query.Round.Period != previous.Query.Round.Period {
		for _, member := range e.Sampled {
			raw.Members = append(raw.Members, exportMember(member))
		}
	}
	return json.Marshal(raw)
}

// entry reverses Entry.marshal.
func (raw exportEntry) entry(previous Entry) (e Entry, _ error) {
	if err := cmp.Or(jsonpb.Unmarshal(bytes.NewReader(raw.Query), &e.Query), jsonpb.Unmarshal(bytes.NewReader(raw.Proof), &e.Proof)); err != nil {
		return Entry{}, err
	}
	for _, member := range raw.Members {
		e.Sampled = append(e.Sampled, types.MemberRef(member))
	}
	if e.Sampled == nil && e.Query.Round.Period == previous.Query.Round.Period {
		e.Sampled = previous.Sampled
	}
	return e, nil
}

// Export writes a deal's entries as one JSON document, and returns their number.
// If there are none it writes nothing and fails.
func (t Transcript) Export(w io.Writer, dealID uint64) (int, error) {
	chainID, err := json.Marshal(t.chainID)
	if err != nil {
		return 0, err
	}
	out, count := bufio.NewWriter(w), 0
	var previous Entry
	if err := t.each(dealID, func(entry Entry) error {
		text, err := entry.marshal(previous)
		if err != nil {
			return err
		}
		separator := ","
		if count == 0 {
			separator = fmt.Sprintf(`{"version":%d,"chain_id":%s,"deal_id":"%d","rounds":[`, entry.exportVersion(), chainID, dealID)
		}
		previous, count = entry, count+1
		_, err = fmt.Fprintf(out, "%s\n%s", separator, text)
		return err
	}); err != nil {
		return count, err
	}
	if count == 0 {
		return 0, fmt.Errorf("%s has no rounds of deal %d on chain %q", t.path, dealID, t.chainID)
	}
	_, err = out.WriteString("\n]}\n")
	return count, errors.Join(err, out.Flush())
}

func (e Entry) exportVersion() int {
	if len(e.Sampled) > 0 {
		return setExport
	}
	return plainExport
}

// exportReader reads an export in constant memory, whichever editor saved it.
type exportReader struct {
	input   *io.LimitedReader
	decoder *json.Decoder
}

// readExport calls visit for each entry, with as much of the header as came before it.
func readExport(r io.Reader, visit func(exportHeader, Entry) error) (header exportHeader, err error) {
	input := &io.LimitedReader{R: transform.NewReader(r, unicode.BOMOverride(transform.Nop)), N: maxValueSize}
	e := exportReader{input, json.NewDecoder(input)}
	e.decoder.DisallowUnknownFields()
	if err := e.expect('{'); err != nil {
		return header, err
	}
	for seen := make(map[json.Token]bool); e.decoder.More(); {
		name, err := e.decoder.Token()
		if err == nil && seen[name] {
			err = fmt.Errorf("field %q appears twice", name)
		}
		if err != nil {
			return header, e.malformed(err)
		}
		seen[name] = true
		if name == "rounds" {
			err = e.rounds(func(entry Entry) error { return visit(header, entry) })
		} else {
			err = e.field(name, &header)
		}
		if err != nil {
			return header, err
		}
	}
	if err := e.expect('}'); err != nil {
		return header, err
	}
	if _, err := e.decoder.Token(); !errors.Is(err, io.EOF) || input.N <= 0 {
		return header, e.malformed(errors.New("there is more after its end"))
	}
	if header.version == 0 {
		return header, e.malformed(errors.New("it has no version"))
	}
	return header, nil
}

func (e exportReader) field(name json.Token, header *exportHeader) (err error) {
	switch name {
	case "version":
		if err = e.decoder.Decode(&header.version); err == nil && header.version != plainExport && header.version != setExport {
			return fmt.Errorf("the transcript has version %d, and this program reads versions %d and %d", header.version, plainExport, setExport)
		}
	case "chain_id":
		err = e.decoder.Decode(&header.chainID)
	case "deal_id":
		var id json.Number
		if err = e.decoder.Decode(&id); err == nil {
			header.dealID, err = strconv.ParseUint(id.String(), 10, 64)
		}
	default:
		err = fmt.Errorf("unknown field %.40q", name)
	}
	return e.malformed(err)
}

func (e exportReader) rounds(visit func(Entry) error) error {
	if err := e.expect('['); err != nil {
		return err
	}
	var entry Entry
	for e.decoder.More() {
		var raw exportEntry
		err := e.decoder.Decode(&raw)
		if err == nil {
			entry, err = raw.entry(entry)
		}
		if err != nil {
			return e.malformed(err)
		}
		if err := visit(entry); err != nil {
			return err
		}
		e.input.N = maxValueSize
	}
	return e.expect(']')
}

func (e exportReader) expect(delimiter json.Delim) error {
	token, err := e.decoder.Token()
	if err == nil && token != delimiter {
		err = fmt.Errorf("expected %q", delimiter)
	}
	return e.malformed(err)
}

func (e exportReader) malformed(err error) error {
	switch {
	case err == nil:
		return nil
	case e.input.N <= 0:
		err = fmt.Errorf("a value is longer than %d MiB", maxValueSize>>20)
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		err = errors.New("it is cut short")
	}
	return fmt.Errorf("not a transcript, near byte %d: %w", e.decoder.InputOffset(), err)
}
