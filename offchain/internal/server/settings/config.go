// Package settings is the content of server.toml.
package settings

import (
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
	"github.com/cumulusnet/cumulus/offchain/internal/daemon"
)

// Role names the server's files in a home.
const Role = "server"

// Config is the content of server.toml.
type Config struct {
	daemon.Config
	Network NetworkConfig      `toml:"network"`
	Store   StoreConfig        `toml:"store"`
	Price   daemon.PriceConfig `toml:"price" comment:"The least fee for a period, in the chain's denomination. Publish a change with\n'cumulusd server register'."`
	Policy  Policy             `toml:"policy" comment:"Which offers to sign. A receipt that is signed is honored, whatever these say later."`
	Limits  Limits             `toml:"limits" comment:"A request over a limit is refused at once. One account gets 50% of each kind of call. A customer is\nan owner or auditor of a deal that opened here."`
}

// NetworkConfig says where the server is.
type NetworkConfig struct {
	Listen   string `toml:"listen" comment:"Where to accept owners and auditors, such as \"0.0.0.0:9470\"."`
	Endpoint string `toml:"endpoint" comment:"The host:port that 'cumulusd server register' publishes. Empty: the same as listen."`
}

// StoreConfig says where chunks are kept, and for how long.
type StoreConfig struct {
	Location  string   `toml:"location" comment:"A folder, relative to the home unless absolute, or s3://BUCKET[/PREFIX][?region=R&endpoint=URL].\nChanging it moves no data."`
	Grace     Duration `toml:"grace" comment:"How long a file is kept after its last deal ends."`
	UploadTTL Duration `toml:"upload_ttl" comment:"How long an upload that never becomes a deal is kept after its last chunk."`
	Scrub     Duration `toml:"scrub_every" comment:"How often the daemon reads all files to find damage. \"0s\": never."`
	MinFree   Size     `toml:"min_free" comment:"Disk space that uploads must leave free."`
}

// Policy bounds the offers that the server signs.
type Policy struct {
	Suites         daemon.Suites `toml:"suites" comment:"Proof suites to accept."`
	MinWindow      uint32        `toml:"min_window" comment:"The shortest window, in blocks. A challenge that arrives while the daemon is down for longer than\nthe window costs that deal's bond: set this above your longest outage."`
	MaxDuration    Duration      `toml:"max_duration" comment:"The longest deal, at the chain's present pace, such as \"400d\". A deal binds the server to its end,\neven after 'cumulusd server retire'. \"0s\": no limit."`
	MaxBondPercent uint32        `toml:"max_bond_percent" comment:"The largest bond to put up, as a percentage of the fee for one period. For a member of a set, that fee counts only up to the price. 0: no limit."`
	MaxLoadPercent uint32        `toml:"max_load_percent" comment:"If every deal were challenged as much as the chain allows, all at once, the answers may take this\nshare of their windows on this machine's cores."`
	ReadRate       Size          `toml:"read_rate" comment:"Bytes of scattered chunks that one proof reads from the store in a second, for that estimate."`
	ReadLatency    Duration      `toml:"read_latency" comment:"How long one scattered read takes, of the 16 that a proof has under way on each core. The default\nsuits an SSD. Try \"50ms\" for S3, and 160 ms times the cores for one spinning disk."`
	ReceiptLife    uint32        `toml:"receipt_life" comment:"Blocks for which a receipt can become a deal. 0: five windows, at least 30 s and at most 2000 blocks."`
}

// Limits bound the space and memory that callers can take.
type Limits struct {
	FileSize     Size     `toml:"file_size" comment:"The stored size of one upload."`
	OwnerSpace   Size     `toml:"owner_space" comment:"The stored size of all of one owner's files."`
	TotalSpace   Size     `toml:"total_space" comment:"The stored size of all files."`
	Files        uint32   `toml:"files" comment:"Files of all owners that have had a deal open. One owner gets 50%."`
	PendingFiles uint32   `toml:"pending_files" comment:"Files that have had no deal open. There are two pools of this size, for customers and for others.\nOne owner gets 50% of a pool."`
	MessageSize  Size     `toml:"message_size" comment:"One gRPC message."`
	Connections  uint16   `toml:"connections" comment:"One more pushes out the connection that has been silent longest."`
	Uploads      uint16   `toml:"uploads" comment:"Uploads at once. Repairs have a pool of 50% of this (4 for 8). Each takes up to 20 MiB of memory."`
	Fetches      uint16   `toml:"fetches" comment:"Customers' fetches at once. Others have a pool of 25% of this (16 for 64)."`
	Proofs       uint16   `toml:"proofs" comment:"Customers' queries waiting for a proof. Others have a pool of 25% of this (32 for 128).\nChallenges on chain do not count."`
	Requests     uint16   `toml:"requests" comment:"All other calls at once. There are two pools of this size, for customers and for others."`
	Stall        Duration `toml:"stall" comment:"How long a call may wait for a caller while no data moves. Then the connection is closed."`
}

// DefaultConfig returns the settings that `server init` writes.
func DefaultConfig() Config {
	wire := channel.DefaultLimits()
	return Config{
		Config:  daemon.DefaultConfig(),
		Network: NetworkConfig{Listen: "127.0.0.1:9470"},
		Store:   StoreConfig{Location: "store", Grace: Duration(7 * day), UploadTTL: Duration(day), Scrub: Duration(7 * day), MinFree: 64 << 20},
		Price:   daemon.PriceConfig{PerPeriod: 40_000, PerRound: 400, PerGiBBlock: 100},
		Policy: Policy{
			Suites: daemon.AllSuites(), MinWindow: 20, MaxBondPercent: 1000,
			MaxLoadPercent: 50, ReadRate: 1 << 30, ReadLatency: Duration(200 * time.Microsecond),
		},
		Limits: Limits{
			FileSize: 4 << 40, OwnerSpace: 16 << 40, TotalSpace: 1 << 50, Files: 200_000, PendingFiles: 10_000,
			MessageSize: Size(wire.MessageSize), Connections: uint16(wire.Connections), Uploads: uint16(wire.Uploads),
			Fetches: uint16(wire.Fetches), Proofs: uint16(wire.Proofs), Requests: uint16(wire.Requests), Stall: Duration(wire.Stall),
		},
	}
}

// LoadConfig reads a home's server.toml.
func LoadConfig(home string) (Config, error) {
	config := DefaultConfig()
	err := daemon.LoadConfig(home, Role, &config)
	config.Limits.raiseFirstDefaults()
	return config, err
}

// raiseFirstDefaults gives today's defaults to a file that still has both of the
// lower ones that the first release's `server init` wrote.
func (l *Limits) raiseFirstDefaults() {
	if l.Files == 20_000 && l.Fetches == 16 {
		today := DefaultConfig().Limits
		l.Files, l.Fetches = today.Files, today.Fetches
	}
}

// Validate names the first setting that is wrong.
func (c Config) Validate() error {
	if _, _, err := net.SplitHostPort(c.Network.Listen); err != nil {
		return fmt.Errorf("network.listen: %q is not host:port", c.Network.Listen)
	}
	if _, _, err := net.SplitHostPort(c.Network.Endpoint); err != nil && c.Network.Endpoint != "" {
		return fmt.Errorf("network.endpoint: %q is not host:port", c.Network.Endpoint)
	}
	if err := c.Policy.Suites.Validate(); err != nil {
		return err
	}
	switch l := c.Limits; {
	case c.Store.Location == "":
		return errors.New("store.location is empty")
	case c.Store.UploadTTL < Duration(time.Second):
		return errors.New("store.upload_ttl must be at least 1s")
	case c.Policy.MaxLoadPercent == 0 || c.Policy.ReadRate == 0:
		return errors.New("policy.max_load_percent and policy.read_rate must be at least 1; to sign no offers, set limits.files to 0")
	case l.MessageSize < channel.MinMessageLimit || l.MessageSize > 1<<30:
		return fmt.Errorf("limits.message_size must be %s to 1GiB", Size(channel.MinMessageLimit))
	case min(l.Connections, l.Uploads, l.Fetches, l.Proofs, l.Requests) == 0 || l.Stall == 0:
		return errors.New("limits.connections, uploads, fetches, proofs, requests and stall must be above 0")
	}
	return c.Config.Validate()
}

// Endpoint is the address to publish.
func (c Config) Endpoint() (string, error) {
	endpoint := c.Network.Endpoint
	if endpoint == "" {
		endpoint = c.Network.Listen
	}
	if host, _, err := net.SplitHostPort(endpoint); err != nil || host == "" || net.ParseIP(host).IsUnspecified() {
		return "", fmt.Errorf("others cannot connect to %q: run `cumulusd server init --endpoint HOST:PORT`", endpoint)
	}
	return endpoint, nil
}

// Wire returns those that the channel enforces.
func (l Limits) Wire() channel.Limits {
	return channel.Limits{
		MessageSize: int(l.MessageSize), Connections: int(l.Connections), Uploads: int(l.Uploads),
		Fetches: int(l.Fetches), Proofs: int(l.Proofs), Requests: int(l.Requests), Stall: time.Duration(l.Stall),
	}
}
