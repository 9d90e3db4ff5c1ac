package placement

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
)

// SetPolicy puts a policy from CompletePolicy on chain.
func (c *Client) SetPolicy(ctx context.Context, p Policy) error {
	label, err := p.Label()
	if err != nil {
		return err
	}
	// The budget needs the chain's time.
	state, err := c.CurrentState(ctx)
	if err != nil && !errors.Is(err, ErrNoPolicy) {
		return err
	}
	if state.Policy.Format == Format2 && p.Format != Format2 {
		return errors.New("a vault of format 2 cannot go back to format 1")
	}
	return c.Publish(ctx, p, label)
}

// publisher returns a chooser for the shortest possible deals, and the price of one over an empty file.
func (c *Client) publisher(ctx context.Context, p Policy) (*Chooser, Quote, error) {
	m, err := c.NewChooser(ctx, State{Policy: p}, Format1)
	if err != nil {
		return nil, Quote{}, err
	}
	m.Duration = 0
	quote, err := m.Price(ctx, 0)
	return m, quote, err
}

// Publish puts a label on chain, as that of the shortest possible deal over an empty file with
// one of a policy's servers. The label counts whether or not that deal opens.
func (c *Client) Publish(ctx context.Context, p Policy, label []byte) error {
	m, quote, err := c.publisher(ctx, p)
	if err != nil {
		return err
	}
	if err := m.FindServers(ctx, 0, 1, nil); err != nil {
		return err
	}
	if err := c.Afford(ctx, quote.Total()); err != nil {
		return err
	}
	for _, server := range m.Ranked() {
		var order Order
		if order, err = m.NewOrder(ctx, server, 0, ""); err == nil {
			err = c.PayFor(ctx, order, func() error {
				_, err := c.network.Store(ctx, order, File{
					ID: layout.NewFileID(), Label: label, Content: bytes.NewReader(nil), SHA256: sha256.Sum256(nil), Progress: func(int64) {},
				})
				return err
			})
		}
		if !ServerAtFault(err) {
			break
		}
	}
	return err
}
