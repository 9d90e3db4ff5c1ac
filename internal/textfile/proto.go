package textfile

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/cosmos/gogoproto/jsonpb"
	"github.com/cosmos/gogoproto/proto"
)

// addedFields are the empty values of the fields that the first release does not know.
var addedFields = strings.NewReplacer(`,"notice":0,"set":null}`, `}`, `,"set":null}`, `}`, `,"notice_signature":null`, ``, `,"set_signature":null`, ``)

// MarshalProto encodes a message for ReadProto. That refuses unknown fields, so
// one that is newer than the first release is written only if it is set.
func MarshalProto(message proto.Message) ([]byte, error) {
	text, err := (&jsonpb.Marshaler{OrigName: true, EmitDefaults: true}).MarshalToString(message)
	return []byte(addedFields.Replace(text)), err
}

// ReadProto decodes a file that holds one message in protobuf JSON. what names
// the message in errors, as in "a receipt".
func ReadProto(path, what string, into proto.Message) error {
	text, err := Read(path)
	if err != nil {
		return err
	}
	// jsonpb alone would stop after the first value, and ignore what follows.
	if err = json.Unmarshal(text, new(json.RawMessage)); err == nil {
		err = jsonpb.Unmarshal(bytes.NewReader(text), into)
	}
	if err != nil {
		return fmt.Errorf("%q is not %s in JSON: %w", path, what, err)
	}
	return nil
}
