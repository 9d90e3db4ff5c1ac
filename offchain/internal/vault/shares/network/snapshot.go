package network

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
	"time"

	sdkmath "cosmossdk.io/math"

	"github.com/cumulusnet/cumulus/internal/durable"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
	"github.com/cumulusnet/cumulus/por"
	"github.com/cumulusnet/cumulus/x/audit/types"
)

const (
	snapshotName    = "ledger.bin"
	snapshotVersion = 1
	// snapshotLabel derives the key of the snapshot from the upkeep secret.
	snapshotLabel = "cumulus/v1/vault/ledger-snapshot"
)

// snapshot is what a home last read from the chain: enough to find and read the
// vault's shares while no node answers. docs/vault-shares.md gives its format.
type snapshot struct {
	Height    int64                  `json:"height"`
	Time      time.Time              `json:"time"`
	BlockTime time.Duration          `json:"block_time"`
	Deals     []savedDeal            `json:"deals"`
	Members   []savedMember          `json:"members,omitempty"`
	Servers   map[string]savedServer `json:"servers"`
}

// savedDeal is a placement.Deal. It is a type of its own so that a change of that one
// fails to compile here, instead of silently changing the format.
type savedDeal struct {
	ID        uint64           `json:"id"`
	Status    types.DealStatus `json:"status"`
	Server    string           `json:"server"`
	Auditor   string           `json:"auditor"`
	File      por.FileID       `json:"file"`
	Suite     types.Suite      `json:"suite"`
	Size      int64            `json:"size"`
	Label     []byte           `json:"label"`
	Member    bool             `json:"-"`
	Digest    []byte           `json:"-"`
	Created   int64            `json:"created"`
	Opened    int64            `json:"opened"`
	End       int64            `json:"end"`
	Dismissed bool             `json:"dismissed"`
	Noticed   bool             `json:"noticed"`
	Endable   bool             `json:"endable"`
	Refund    sdkmath.Int      `json:"refund"`
}

// savedMember is what it takes to read a member. It leaves out what changes with every period.
type savedMember struct {
	Set    uint64           `json:"set"`
	Status types.DealStatus `json:"status"`
	Server string           `json:"server"`
	File   []byte           `json:"file"`
	Label  []byte           `json:"label"`
	Joined int64            `json:"joined"`
}

// savedServer is where a server is. It is empty for one that is no longer registered.
type savedServer struct {
	Endpoint string `json:"endpoint"`
	TLSPin   []byte `json:"tls_pin"`
}

// snapshotFile keeps the snapshot in the home, as well as it can. It reports no errors:
// a file that is missing, damaged or cannot be written only prevents reading without a node.
type snapshotFile struct {
	path    string
	key     [32]byte
	chainID string

	mu      sync.Mutex
	loaded  bool
	current snapshot
	// unsaved is whether current has changes that the file lacks.
	unsaved bool
}

// lock takes the mutex, and reads the file on first use.
func (f *snapshotFile) lock() {
	f.mu.Lock()
	if !f.loaded {
		f.current, f.loaded = f.read(), true
	}
}

// ledger returns the saved deals, or none. It reads the file again, because another
// process may have saved newer ones.
func (f *snapshotFile) ledger() placement.Ledger {
	f.mu.Lock()
	defer f.mu.Unlock()
	if saved := f.read(); !f.loaded || saved.Height > f.current.Height {
		f.current, f.loaded = saved, true
	}
	ledger := placement.Ledger{Height: f.current.Height, Time: f.current.Time, BlockTime: f.current.BlockTime}
	for _, deal := range f.current.Deals {
		ledger.Deals = append(ledger.Deals, placement.Deal(deal))
	}
	for _, m := range f.current.Members {
		set := placement.Set{Deal: placement.Deal{ID: m.Set, Status: m.Status, Server: m.Server, Opened: m.Joined}}
		ledger.Members = append(ledger.Members, set.Member(idOf(types.File{ID: m.File}), m.Label, nil, m.Joined))
	}
	return ledger
}

// server returns a server's saved registration, and whether the server was ever looked up.
func (f *snapshotFile) server(address string) (_ types.Provider, known bool) {
	f.lock()
	defer f.mu.Unlock()
	provider := types.Provider{Address: address}
	saved, known := f.current.Servers[address]
	if saved.Endpoint != "" {
		provider.Server = &types.ServerInfo{Endpoint: saved.Endpoint, TLSPin: saved.TLSPin}
	}
	return provider, known
}

// saveLedger saves the deals, and adds some servers. It writes only if a deal or a server has changed.
func (f *snapshotFile) saveLedger(ledger placement.Ledger, servers []types.Provider) {
	deals := make([]savedDeal, len(ledger.Deals))
	for i, deal := range ledger.Deals {
		deals[i] = savedDeal(deal)
	}
	var members []savedMember
	for _, m := range ledger.Members {
		members = append(members, savedMember{Set: m.ID, Status: m.Status, Server: m.Server, File: slices.Clone(m.File[:]), Label: m.Label, Joined: m.Created})
	}
	f.lock()
	defer f.mu.Unlock()
	f.unsaved = f.unsaved || !slices.EqualFunc(deals, f.current.Deals, savedDeal.equal) || !reflect.DeepEqual(members, f.current.Members)
	f.current.Members = members
	f.current.Height, f.current.Time, f.current.BlockTime, f.current.Deals = ledger.Height, ledger.Time, ledger.BlockTime, deals
	for _, server := range servers {
		f.setServer(server)
	}
	f.flush()
}

func (d savedDeal) equal(other savedDeal) bool {
	sameRefund := d.Refund.String() == other.Refund.String()
	d.Refund = other.Refund // Equal amounts can differ in memory.
	return sameRefund && reflect.DeepEqual(d, other)
}

// updateServer saves a new registration of a server that the snapshot already has.
func (f *snapshotFile) updateServer(server types.Provider) {
	f.lock()
	defer f.mu.Unlock()
	if _, known := f.current.Servers[server.Address]; known && f.setServer(server) {
		f.flush()
	}
}

func (f *snapshotFile) setServer(provider types.Provider) (changed bool) {
	var server savedServer
	if provider.Server != nil {
		server = savedServer{provider.Server.Endpoint, provider.Server.TLSPin}
	}
	if old, known := f.current.Servers[provider.Address]; known && reflect.DeepEqual(old, server) {
		return false
	}
	if f.current.Servers == nil {
		f.current.Servers = map[string]savedServer{}
	}
	f.current.Servers[provider.Address], f.unsaved = server, true
	return true
}

// flush writes any unsaved changes. If that fails, the next flush tries again.
func (f *snapshotFile) flush() {
	if f.unsaved {
		f.unsaved = f.write() != nil
	}
}

func (f *snapshotFile) write() error {
	plain, err := json.Marshal(f.current)
	aead, cipherErr := f.cipher()
	if err := errors.Join(err, cipherErr, os.MkdirAll(filepath.Dir(f.path), 0o700)); err != nil {
		return err
	}
	return durable.Replace(f.path, aead.Seal([]byte{snapshotVersion}, nil, plain, f.associatedData()))
}

// read returns an empty snapshot unless the file is intact, and of this version, vault and chain.
func (f *snapshotFile) read() (saved snapshot) {
	sealed, err := os.ReadFile(f.path)
	aead, cipherErr := f.cipher()
	if err != nil || cipherErr != nil || len(sealed) == 0 || sealed[0] != snapshotVersion {
		return snapshot{}
	}
	plain, err := aead.Open(nil, nil, sealed[1:], f.associatedData())
	if err != nil || json.Unmarshal(plain, &saved) != nil {
		return snapshot{}
	}
	return saved
}

func (f *snapshotFile) cipher() (cipher.AEAD, error) {
	block, err := aes.NewCipher(f.key[:])
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

func (f *snapshotFile) associatedData() []byte { return append([]byte{snapshotVersion}, f.chainID...) }
