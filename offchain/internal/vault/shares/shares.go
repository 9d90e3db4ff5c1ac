// Package shares keeps sealed volumes on servers, as k-of-n shares. It needs only the upkeep
// secret, so it cannot read what is in a volume. docs/vault-shares.md is its reference.
//
// What both formats of a vault have in common is in package placement. Package single gives each
// share a deal of its own, which is format 1, and package members puts shares in sets, which is
// format 2. A Client sends each volume to the right one.
package shares

import (
	"context"
	"errors"
	"io"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/members"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/pass"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/single"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/survey"
)

// Format is one way to keep shares. A vault writes in one format, and its upkeep looks after the volumes of both.
type Format interface {
	// Quote prices new volumes of these sealed sizes, and checks that enough servers would take them. It pays nothing.
	Quote(ctx context.Context, state placement.State, sizes []int64) (placement.Quote, error)
	// Place is Client.Place.
	Place(ctx context.Context, state placement.State, sealed placement.Sealed, progress func(done int64)) error
	// RenewalCost prices a new term for the format's volumes that upkeep keeps, and for further ones of these sealed sizes.
	RenewalCost(ctx context.Context, state placement.State, more []int64) (placement.Quote, error)

	// Work returns what the format's volumes need. It is a pure function of the facts.
	Work(facts survey.Facts) []placement.Work
	// Act does what the facts call for and the pass has not tried yet, and reports whether there was any such thing.
	Act(ctx context.Context, facts survey.Facts, p *pass.Pass) bool
}

// Client places and reads the volumes of one vault. It is safe for concurrent use, and any
// number of processes may work on one vault.
type Client struct {
	*placement.Client
	single  *single.Format
	members *members.Format
}

// New returns a client. It contacts nobody.
func New(network placement.Network, config placement.Config) *Client {
	common := placement.New(network, config)
	return &Client{Client: common, single: single.New(common), members: members.New(common)}
}

// Formats returns both formats.
func (c *Client) Formats() []Format { return []Format{c.single, c.members} }

// writing returns the format in which a vault writes.
func (c *Client) writing(policy placement.Policy) Format {
	if policy.Format == placement.Format2 {
		return c.members
	}
	return c.single
}

// Quote prices volumes of these sealed sizes, and checks that enough servers
// would take them. It ignores the balance, and pays nothing.
func (c *Client) Quote(ctx context.Context, sizes []int64) (placement.Quote, error) {
	state, err := c.CurrentState(ctx)
	if err != nil {
		return placement.Quote{}, err
	}
	if len(sizes) == 0 {
		return c.Free(ctx)
	}
	return c.writing(state.Policy).Quote(ctx, state, sizes)
}

// Place puts each share of a volume under an ACTIVE deal. It returns nil only once the chain shows
// that the volume is whole. If it is called again, even by another process, it places only
// what is missing and resumes partial uploads. progress, if set, is told how many of the
// volume's bytes are done.
func (c *Client) Place(ctx context.Context, sealed placement.Sealed, progress func(done int64)) error {
	state, err := c.CurrentState(ctx)
	if err != nil {
		return err
	}
	format := c.writing(state.Policy)
	// A volume that was begun before the upgrade is finished as it was begun. One that was sealed for a larger k may not fit a set.
	if p := state.Placement(sealed.ID); p != nil && !p.OnSets || p == nil && !members.Fits(state.Policy.Spread, sealed.Size) {
		format = c.single
	}
	return format.Place(ctx, state, sealed, progress)
}

// Complete makes an interrupted volume whole: it reads the volume from k of its shares, and
// places the rest. If servers do not hand over k shares, it fails with ErrLost and pays nothing.
// It does nothing to a volume that is already whole, as every volume on sets is.
func (c *Client) Complete(ctx context.Context, id placement.VolumeID) error {
	return c.single.Complete(ctx, id)
}

// Read writes a range of a volume's sealed bytes to w, in bounded memory. Its error wraps ErrLost if the
// servers are the cause. Under members.WithDemands, it first has them publish what they withhold.
func (c *Client) Read(ctx context.Context, v placement.Volume, offset, length int64, w io.Writer) error {
	out, rescue := &counter{w: w}, c.members.NewRescue(v)
	for {
		err := c.Client.Read(ctx, v, offset+out.count, length-out.count, out)
		if !errors.Is(err, placement.ErrLost) {
			return err
		}
		if err := rescue.Demand(ctx, offset+out.count, length-out.count, err); err != nil {
			return err
		}
	}
}

// counter counts the bytes that are written through it.
type counter struct {
	w     io.Writer
	count int64
}

func (c *counter) Write(p []byte) (int, error) {
	n, err := c.w.Write(p)
	c.count += int64(n)
	return n, err
}
