package textfile

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/cosmos/gogoproto/jsonpb"
	"github.com/cosmos/gogoproto/proto"
)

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
