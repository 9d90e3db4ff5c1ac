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
)

const (
	exportVersion = 1
	// maxValueSize bounds one JSON value of an export. The longest entry, with a
	// type-a proof, has about 30 KiB.
	maxValueSize = 1 << 20
)

// exportHeader is all of an export but its rounds.
type exportHeader struct {
	version int
	chainID string
	dealID  uint64
}

type exportEntry struct {
	Query json.RawMessage `json:"query"`
	Proof json.RawMessage `json:"proof"`
}

// Export writes a deal's entries as one JSON document, and returns their number.
// If there are none it writes nothing and fails.
func (t Transcript) Export(w io.Writer, dealID uint64) (int, error) {
	chainID, err := json.Marshal(t.chainID)
	if err != nil {
		return 0, err
	}
	out, count := bufio.NewWriter(w), 0
	separator := fmt.Sprintf(`{"version":%d,"chain_id":%s,"deal_id":"%d","rounds":[`, exportVersion, chainID, dealID)
	if err := t.each(dealID, func(entry Entry) error {
		query, queryErr := codec.ProtoMarshalJSON(&entry.Query, nil)
		proof, proofErr := codec.ProtoMarshalJSON(&entry.Proof, nil)
		_, err := fmt.Fprintf(out, "%s\n{\"query\":%s,\"proof\":%s}", separator, query, proof)
		separator, count = ",", count+1
		return errors.Join(queryErr, proofErr, err)
	}); err != nil {
		return count, err
	}
	if count == 0 {
		return 0, fmt.Errorf("%s has no rounds of deal %d on chain %q", t.path, dealID, t.chainID)
	}
	_, err = out.WriteString("\n]}\n")
	return count, errors.Join(err, out.Flush())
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
		if err = e.decoder.Decode(&header.version); err == nil && header.version != exportVersion {
			return fmt.Errorf("the transcript has version %d, and this program reads version %d", header.version, exportVersion)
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
	for e.decoder.More() {
		var raw exportEntry
		var entry Entry
		if err := e.decoder.Decode(&raw); err != nil {
			return e.malformed(err)
		}
		if err := cmp.Or(jsonpb.Unmarshal(bytes.NewReader(raw.Query), &entry.Query), jsonpb.Unmarshal(bytes.NewReader(raw.Proof), &entry.Proof)); err != nil {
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
