// Package channelpb holds the messages of cumulus.channel.v1.
package channelpb

// View is a bytes field that decodes without a copy: it points into the
// encoded message, and is valid for as long as that is.
type View []byte

// Size is the length of the field.
func (v View) Size() int { return len(v) }

// MarshalTo copies the field into an encoded message.
func (v View) MarshalTo(encoded []byte) (int, error) { return copy(encoded, v), nil }

// Unmarshal points the view at the field.
func (v *View) Unmarshal(field []byte) error {
	*v = field
	return nil
}
