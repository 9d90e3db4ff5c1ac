package placementtest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	sdkmath "cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/layout"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// ErrCrash is what the calls of a crashed process return.
var ErrCrash = errors.New("the process has crashed")

// ErrNodesDown is what a call that needs the chain returns after SetNodesDown.
var ErrNodesDown = errors.New("no node answers")

// worksWithoutNodes has the calls that can succeed while no node answers.
var worksWithoutNodes = []string{"Ledger", "Read", "Salvage", "Probe"}

// Call is a call of a Network's method, as a hook sees it: first before its
// effect, and then after.
type Call struct {
	Method string
	// Server is whom it is for, if anybody.
	Server string
	After  bool
}

// Process is one program's connection to a world, and a placement.Network.
type Process struct {
	world   *World
	account string

	mu   sync.Mutex
	hook func(Call) error
	// skew is how far the process's clock is ahead, in nanoseconds.
	skew atomic.Int64
	// published has the content of the share for each chunk that was published for the process. The world's lock guards it.
	published map[chunkKey][]byte
}

var _ placement.Network = (*Process)(nil)

// Connect starts a process with an upkeep secret.
func (w *World) Connect(secret layout.Secret) *Process {
	key := secret.Key(nil, "account")
	p := &Process{world: w, account: address(key[:]), published: map[chunkKey][]byte{}}
	defer w.lock()()
	if _, known := w.balances[p.account]; !known {
		w.balances[p.account] = Funds
	}
	return p
}

// Intercept shows each later call to hook, one at a time, and fails it with any
// error that hook returns. Store is also shown with half of the file uploaded, as
// the method "Upload". A nil hook ends that.
func (p *Process) Intercept(hook func(Call) error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.hook = hook
}

// CrashAfter lets so many steps succeed and fails all later ones with ErrCrash.
// A call has a step before its effect and one after.
func (p *Process) CrashAfter(steps int) {
	p.Intercept(func(Call) error {
		if steps--; steps < 0 {
			return ErrCrash
		}
		return nil
	})
}

func (p *Process) step(call Call) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.hook == nil {
		return nil
	}
	return p.hook(call)
}

// call runs an effect under the world's lock, if the hook lets it and the server, if any, answers.
func (p *Process) call(ctx context.Context, method, server string, effect func(*World) error) error {
	if err := cmp.Or(ctx.Err(), p.step(Call{Method: method, Server: server})); err != nil {
		return err
	}
	w := p.world
	unlock := w.lock()
	behavior := Honest
	if server != "" {
		behavior = w.providers[server].behavior
	}
	var err error
	switch {
	case w.nodesDown && !slices.Contains(worksWithoutNodes, method):
		err = ErrNodesDown
	case behavior == Down || behavior == Frozen:
		w.traffic.Unanswered++
		err = blame(server, placement.ErrSilent)
	default:
		err = effect(w)
	}
	unlock()
	if behavior == Frozen {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Minute):
		}
	}
	return cmp.Or(p.step(Call{Method: method, Server: server, After: true}), err)
}

func blame(server string, err error) error { return fmt.Errorf("server %s: %w", server, err) }

func coin(amount int64) sdk.Coin { return sdk.Coin{Denom: Denom, Amount: sdkmath.NewInt(amount)} }

// Account implements placement.Network.
func (p *Process) Account() string { return p.account }

// Now implements placement.Network.
func (p *Process) Now() time.Time { return p.world.Now().Add(time.Duration(p.skew.Load())) }

// Uptime implements placement.Network. SkewClock does not affect it.
func (p *Process) Uptime() time.Duration { return p.world.Now().Sub(genesis) }

// SkewClock sets how far this process's local clock is ahead of the chain's. Zero puts it right again.
func (p *Process) SkewClock(ahead time.Duration) { p.skew.Store(int64(ahead)) }
