package localnet

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/gofrs/flock"
)

// A network is one run of the command.
type network struct {
	settings
	dir      string
	skip     map[string]bool // daemons that are left to the user
	client   client.Context
	progress io.Writer

	children []*child // the validators in order, then the daemons
	nodes    []client.CometRPC
}

// run makes or resumes the network and keeps it up until ctx ends. given tells which flags the user set.
func (n *network) run(ctx context.Context, given func(flag string) bool) (err error) {
	if err := os.MkdirAll(filepath.Join(n.dir, "logs"), 0o700); err != nil {
		return err
	}
	lock := flock.New(filepath.Join(n.dir, "localnet.lock"))
	locked, err := lock.TryLock()
	if err != nil {
		return err
	}
	if !locked {
		return fmt.Errorf("a localnet is already running in %s", n.dir)
	}
	defer func() { err = errors.Join(err, lock.Unlock()) }()

	if err := n.unpublish(); err != nil { // left by a run that was killed
		return err
	}
	if err := n.open(ctx, given); err != nil {
		return err
	}

	defer func() { stopAll(n.children...) }()
	if err := n.start(ctx); err != nil {
		if ctx.Err() != nil {
			return nil // the user stopped it, which is how it always ends
		}
		return err
	}
	defer func() { err = errors.Join(err, n.unpublish()) }()
	if err := n.publish(); err != nil {
		return err
	}
	n.watch(ctx)
	fmt.Fprintln(n.progress, "Stopping")
	return nil
}

// open takes up the network in n.dir, or makes one.
func (n *network) open(ctx context.Context, given func(flag string) bool) error {
	saved, found, err := loadSettings(n.dir)
	if err != nil {
		return err
	}
	if found {
		if err := saved.agree(n.settings, given); err != nil {
			return err
		}
		n.settings = saved
	} else {
		for _, home := range n.homes() {
			if _, err := os.Lstat(home); !errors.Is(err, fs.ErrNotExist) {
				return fmt.Errorf("%s is in the way and belongs to no localnet; choose another --dir", home)
			}
		}
	}
	if err := n.checkPorts(); err != nil {
		return err
	}
	if n.Created {
		fmt.Fprintln(n.progress, "Resuming the network in", n.dir)
		return nil
	}

	fmt.Fprintln(n.progress, "Making a network in", n.dir)
	if err := n.save(); err != nil {
		return err
	}
	if err := n.create(ctx); err != nil {
		return fmt.Errorf("make the network: %w", err)
	}
	n.Created = true
	return n.save()
}

func (n *network) save() error { return writeJSON(filepath.Join(n.dir, settingsFile), n.settings) }

// watch reports each child that stops, until ctx ends. It restarts none: users stop them to see what happens.
func (n *network) watch(ctx context.Context) {
	stopped := make(chan *child, len(n.children))
	for _, c := range n.children {
		go func() {
			<-c.done
			stopped <- c
		}()
	}
	for {
		select {
		case c := <-stopped:
			fmt.Fprintf(n.progress, "%s stopped (%s) and stays down; its log is %s\n", c.name, c.cmd.ProcessState, c.log)
		case <-ctx.Done():
			return
		}
	}
}
