package rig

import (
	"context"
	"errors"
	"io"
	"net"
	"net/url"
	"sync"
	"sync/atomic"

	rpchttp "github.com/cometbft/cometbft/rpc/client/http"

	"github.com/cumulusnet/cumulus/internal/harness"
	"github.com/cumulusnet/cumulus/offchain/internal/chain"
)

// Activity is what a chain did while something ran.
type Activity struct{ Blocks, Transactions, Gas int64 }

// Observe starts run just after a block, and adds up the blocks that are made until it returns.
func Observe(ctx context.Context, n *harness.Network, client *chain.Client, run func() error) (a Activity, _ error) {
	node, err := rpchttp.New(n.Nodes[0], "/websocket")
	if err != nil {
		return a, err
	}
	first, err := client.Height(ctx)
	if err == nil {
		first, err = client.WaitHeight(ctx, first+1)
	}
	if err == nil {
		err = run()
	}
	if err != nil {
		return a, err
	}
	last, err := client.Height(ctx)
	for height := first + 1; height <= last; height++ {
		block, err := node.BlockResults(ctx, &height)
		if err != nil {
			return a, err
		}
		a.Blocks++
		for _, result := range block.TxsResults {
			a.Transactions, a.Gas = a.Transactions+1, a.Gas+result.GasUsed
		}
	}
	return a, err
}

// CountReceived calls use with the URL of a relay to a node, and returns how many bytes the node sent through it.
func CountReceived(node string, use func(relay string) error) (int64, error) {
	target, err := url.Parse(node)
	if err != nil {
		return 0, err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return 0, err
	}
	var received atomic.Int64
	var relays sync.WaitGroup
	relays.Go(func() {
		for caller, err := listener.Accept(); err == nil; caller, err = listener.Accept() {
			relays.Go(func() { received.Add(relay(caller, target.Host)) })
		}
	})
	err = errors.Join(use("http://"+listener.Addr().String()), listener.Close())
	relays.Wait()
	return received.Load(), err
}

// relay joins a caller to an address until one hangs up, and returns the bytes that the caller got. The caller sees any failure.
func relay(caller net.Conn, address string) (received int64) {
	defer caller.Close() //nolint:errcheck // Nothing waits to be written.
	callee, err := net.Dial("tcp", address)
	if err != nil {
		return 0
	}
	go func() {
		_, _ = io.Copy(callee, caller)
		_ = callee.Close()
	}()
	received, _ = io.Copy(caller, callee)
	return received
}
