package localnet

import (
	"context"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/cosmos/cosmos-sdk/client"
	"golang.org/x/sync/errgroup"
)

const (
	pollInterval = 50 * time.Millisecond
	startTimeout = 5 * time.Minute
)

// start returns once the chain makes blocks and every process answers.
func (n *network) start(ctx context.Context) error {
	for _, port := range []int{portRPC, portGRPC, portREST} {
		if err := relay(ctx, n.address(port), n.validatorAddresses("", port)); err != nil {
			return err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, startTimeout+15*n.BlockTime)
	defer cancel()

	for i := range n.Validators {
		rpc, err := client.NewClientFromNode("tcp://" + n.validatorAddress(i, portRPC))
		if err != nil {
			return err
		}
		n.nodes = append(n.nodes, rpc)
		if _, err := n.launch(validatorName(i), "start", "--log_no_color"); err != nil {
			return err
		}
	}
	// REST is the last service that a validator opens.
	for i, validator := range n.children {
		if err := n.awaitListening(ctx, validator, n.validatorAddress(i, portREST)); err != nil {
			return err
		}
	}
	resumed := n.Registered
	if !resumed {
		if err := n.register(ctx); err != nil {
			return err
		}
	}

	// On a resumed chain deadlines are running, so the daemons do not wait for its next block.
	started := make(map[party]*child)
	for _, d := range n.daemons() {
		if n.skip[d.role] {
			continue
		}
		c, err := n.launch(d.name, d.role, "start")
		if err != nil {
			return err
		}
		// Users destroy servers to see what happens, and then resume the network.
		c.expendable = resumed && d.role == roleServer
		started[d] = c
	}
	if err := n.awaitBlock(ctx); err != nil {
		return err
	}
	if err := n.upgrade(ctx); err != nil {
		return fmt.Errorf("upgrade the chain: %w", err)
	}
	// A daemon that is left to the user may be an older one, so its registration is left too.
	for d, c := range started {
		if err := n.awaitListening(ctx, c, d.listeners()...); err != nil {
			return err
		}
		if resumed && !c.exited() {
			if err := n.registerFeatures(ctx, d); err != nil {
				return err
			}
		}
	}
	return nil
}

func (n *network) launch(name string, args ...string) (*child, error) {
	c, err := n.spawn(name, args...)
	if err == nil {
		n.children = append(n.children, c)
	}
	return c, err
}

// register sets up the servers and the auditor with the commands that their operators would run.
func (n *network) register(ctx context.Context) error {
	nodes := strings.Join(n.validatorAddresses("tcp://", portRPC), ",")
	group, ctx := errgroup.WithContext(ctx)
	for _, d := range n.daemons() {
		setUp := []string{d.role, "init", "--node", nodes, "--metrics", d.metrics, "--gas-prices", n.GasPrice}
		if d.role == roleServer {
			setUp = append(setUp, "--listen", d.channel)
		}
		group.Go(func() error {
			if err := n.complete(ctx, d.name, setUp...); err != nil {
				return err
			}
			if err := n.awaitHeight(ctx, 1); err != nil {
				return err
			}
			return n.complete(ctx, d.name, d.role, "register", "--deposit", coin(deposit).String())
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	n.Registered = true
	return n.save()
}

// complete runs a command to its end.
func (n *network) complete(ctx context.Context, name string, args ...string) error {
	c, err := n.spawn(name, args...)
	if err != nil {
		return err
	}
	defer stopAll(c)
	if err := n.await(ctx, args[0]+" "+args[1], c.exited); err != nil {
		return err
	}
	if !c.cmd.ProcessState.Success() {
		return c.failure()
	}
	return nil
}

// await polls until ready, and gives up at once if a child that is needed stops.
func (n *network) await(ctx context.Context, what string, ready func() bool) error {
	for {
		for _, c := range n.children {
			if c.exited() && !c.expendable {
				return c.failure()
			}
		}
		if ready() {
			return nil
		}
		select {
		case <-time.After(pollInterval):
		case <-ctx.Done():
			return fmt.Errorf("wait for %s: %w; see the logs in %s", what, ctx.Err(), n.dir)
		}
	}
}

// awaitListening waits until a child listens, or is gone and can be done without.
func (n *network) awaitListening(ctx context.Context, c *child, addresses ...string) error {
	for _, address := range addresses {
		err := n.await(ctx, address, func() bool {
			conn, err := net.Dial("tcp", address)
			return err == nil && conn.Close() == nil || c.expendable && c.exited()
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// awaitHeight waits until every validator has committed height.
func (n *network) awaitHeight(ctx context.Context, height int64) error {
	for i := range n.Validators {
		err := n.await(ctx, fmt.Sprint("block ", height), func() bool {
			reached, err := n.height(ctx, i)
			return err == nil && reached >= height
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func (n *network) awaitBlock(ctx context.Context) error {
	height, err := n.height(ctx, 0)
	if err != nil {
		return err
	}
	return n.awaitHeight(ctx, height+1)
}

func (n *network) height(ctx context.Context, validator int) (int64, error) {
	info, err := n.nodes[validator].ABCIInfo(ctx)
	if err != nil {
		return 0, err
	}
	return info.Response.LastBlockHeight, nil
}
