package harness

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
)

// The ranges lie below the default localnet's ports, and below those that
// systems hand to outgoing connections.
const first, ranges, size = 10000, 160, 100

// ClaimPorts returns the first of 100 free ports. The claim listens on the last of
// them, which a small network does not need, so that other processes pass the
// range over until it is closed.
func ClaimPorts() (base int, claim io.Closer, err error) {
	for _, i := range rand.Perm(ranges) {
		base = first + i*size
		if claim, err = listen(base + size - 1); err != nil {
			continue
		}
		if err = probe(base, base+size-1); err == nil {
			return base, claim, nil
		}
		err = errors.Join(err, claim.Close())
	}
	return 0, nil, fmt.Errorf("found no %d free ports in a row: %w", size, err)
}

func probe(from, to int) error {
	for port := from; port < to; port++ {
		listener, err := listen(port)
		if err != nil {
			return err
		}
		if err := listener.Close(); err != nil {
			return err
		}
	}
	return nil
}

func listen(port int) (net.Listener, error) { return net.Listen("tcp", fmt.Sprint("127.0.0.1:", port)) }
