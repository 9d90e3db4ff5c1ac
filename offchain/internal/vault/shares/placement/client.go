package placement

import (
	"fmt"
	"sync"

	sdkmath "cosmossdk.io/math"
)

// Config is what a Client needs besides its Network.
type Config struct {
	// Dir is a folder for temporary files and for the journal of unfinished uploads.
	// Any number of processes may share it, and deleting it does the vault no harm.
	Dir string
	// Budget decides what may be spent. Without one, the client spends what the vault's account holds.
	Budget Budget
	// Notice, if set, receives sentences about things that the user should know.
	Notice func(text string)
	// BandwidthLimit is the most bytes a second that the network fetches, or 0. Reads allow for it before they call a server late.
	BandwidthLimit int64
	// Serial makes the client, and upkeep that uses it, do one thing at a time in a fixed order
	// and without timers. It is slow, and exists so that a simulation can be replayed exactly.
	Serial bool
}

// Client does for one vault what is the same in both formats. It is safe for concurrent use, and any
// number of processes may work on one vault.
type Client struct {
	network  Network
	config   Config
	clock    *clock
	suspects *suspects

	mu sync.Mutex
	// state is the newest that has been read.
	state State
	// refunded is what the deals of the last ledger had paid back.
	refunded Refunds
	released map[VolumeID]bool
}

// New returns a client. It contacts nobody.
func New(network Network, config Config) *Client {
	if config.Budget == nil {
		config.Budget = balanceOnly{}
	}
	return &Client{
		network: network, config: config, clock: &clock{network: network}, suspects: newSuspects(network.Uptime, config.BandwidthLimit),
		refunded: Refunds{Total: sdkmath.ZeroInt()},
	}
}

// Account returns the address that owns and pays for the vault's deals.
func (c *Client) Account() string { return c.network.Account() }

// Dir returns Config.Dir. The folder may not exist yet.
func (c *Client) Dir() string { return c.config.Dir }

// Serial returns Config.Serial.
func (c *Client) Serial() bool { return c.config.Serial }

// Network returns the client's network. Whatever costs coins goes through Pay.
func (c *Client) Network() Network { return c.network }

// Noticef tells Config.Notice a sentence.
func (c *Client) Noticef(format string, args ...any) {
	if c.config.Notice != nil {
		c.config.Notice(fmt.Sprintf(format, args...))
	}
}
