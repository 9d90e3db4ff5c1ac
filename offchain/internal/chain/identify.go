package chain

import (
	"context"
	"errors"
	"fmt"
)

// Identify returns the chain id of the first of some nodes that answers.
func Identify(ctx context.Context, endpoints []string) (string, error) {
	var failures []error
	for _, endpoint := range endpoints {
		n, err := newNode(endpoint, "")
		if err != nil {
			return "", err
		}
		timed, cancel := context.WithTimeout(ctx, requestTimeout)
		status, err := n.rpc.Status(timed)
		cancel()
		n.http.CloseIdleConnections()
		if err == nil {
			return status.NodeInfo.Network, nil
		}
		failures = append(failures, fmt.Errorf("node %s: %w", n.name, err))
	}
	return "", fmt.Errorf("%w (%w): set node in client.toml or pass --node", ErrUnavailable, errors.Join(failures...))
}
