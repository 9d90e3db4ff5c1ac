package channel

import (
	"bytes"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
)

// Reach connects to a registered endpoint as an owner would, and checks that the
// server there has the registered key. It makes no call, so it needs no account.
func Reach(ctx context.Context, endpoint string, pin []byte) error {
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	config := clientTLS(func(seen [sha256.Size]byte) error {
		if !bytes.Equal(seen[:], pin) {
			return ErrWrongKey
		}
		return nil
	})
	config.NextProtos = []string{"h2"}
	conn, err := (&tls.Dialer{Config: config}).DialContext(ctx, "tcp", endpoint)
	switch {
	case errors.Is(err, ErrWrongKey):
		return fmt.Errorf("%w (at %s)", ErrWrongKey, printable(endpoint))
	case err != nil:
		return fmt.Errorf("%w at %s: %s", ErrUnreachable, printable(endpoint), printable(err.Error()))
	}
	_ = conn.Close() // The handshake was all that mattered.
	return nil
}
