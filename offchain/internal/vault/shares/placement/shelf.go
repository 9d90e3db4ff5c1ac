package placement

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/manifest"
)

// Config is what a Shelf needs besides its Network.
type Config struct {
	// Dir is a folder for the record of unfinished uploads and for temporary files.
	// Any number of processes may share it, and nothing is lost with it.
	Dir string
	// Cover, if set, is called before each job that spends, with about the most that
	// the job costs. It sees to it that the account holds that much, or fails.
	Cover func(ctx context.Context, cost sdk.Coin) error
	// Means, if set, stands in for the balance as what upkeep can reckon with.
	Means func(ctx context.Context) (Means, error)
	// Notice, if set, is told in a sentence what the user should know.
	Notice func(text string)
}

// Client is a vault's volumes. It is safe for concurrent use, and any number of
// processes may work on one vault.
type Client struct {
	network  Network
	config   Config
	suspects *suspects

	mu    sync.Mutex
	state State
	// shares has the parsed label of each deal seen.
	shares map[uint64]manifest.Share
}

// New contacts nobody.
func New(network Network, config Config) *Client {
	return &Client{network: network, config: config, suspects: newSuspects(network.Now), shares: map[uint64]manifest.Share{}}
}

// Account is the address that owns and pays for the vault's deals.
func (s *Client) Account() string { return s.network.Account() }

// Now is the network's time.
func (s *Client) Now() time.Time { return s.network.Now() }

// Dir is the shelf's own folder. It may not exist yet.
func (s *Client) Dir() string { return s.config.Dir }

// Balance is what the vault's account holds outside escrow.
func (s *Client) Balance(ctx context.Context) (sdk.Coin, error) { return s.network.Balance(ctx) }

// Means is the most that renewing the vault may take.
type Means struct {
	Coins sdk.Coin
	// Bound is a clause that says what sets it, and how to raise it.
	Bound string
}

// Means is the balance, unless the Config knows better.
func (s *Client) Means(ctx context.Context) (Means, error) {
	if s.config.Means != nil {
		return s.config.Means(ctx)
	}
	balance, err := s.network.Balance(ctx)
	return Means{balance, fmt.Sprintf("the vault's account holds %s: its owner can add more with `cumulusd vault fund`", balance)}, err
}

// Afford returns nil once the account holds cost. If it cannot, the error wraps ErrCoins.
func (s *Client) Afford(ctx context.Context, cost sdk.Coin) error {
	if s.config.Cover != nil {
		if err := s.config.Cover(ctx, cost); err != nil {
			return fmt.Errorf("%w: %w", ErrCoins, err)
		}
	}
	balance, err := s.network.Balance(ctx)
	if err == nil && balance.IsLT(cost) {
		err = fmt.Errorf("%w: this takes up to %s, and the vault's account %s holds %s; its owner can add more with `cumulusd vault fund`",
			ErrCoins, cost, s.Account(), balance)
	}
	return err
}

// End gives notice on a deal.
func (s *Client) End(ctx context.Context, deal Deal) error { return s.network.End(ctx, deal) }

func (s *Client) noticef(format string, args ...any) {
	if s.config.Notice != nil {
		s.config.Notice(fmt.Sprintf(format, args...))
	}
}

// Scratch returns a file in dir without a name, which is gone however the process ends.
func Scratch(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	file, err := os.CreateTemp(dir, "scratch-*")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
