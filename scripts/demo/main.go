// Command demo shows Cumulus at work on a local network: a single deal with its
// audits and payouts, and then a vault that outlives two of its servers and gets a file
// from three that withhold it. It uses only the cumulusd command line. `make demo` runs it.
//
//	demo CUMULUSD [FILE or FOLDER]
package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/cumulusnet/cumulus/internal/harness"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	err := run(ctx, os.Args[1:])
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "The demo failed:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string) (err error) {
	if len(args) != 1 && len(args) != 2 {
		return errors.New("usage: demo CUMULUSD [FILE or FOLDER]")
	}
	file := args[0] // The program is itself a good large file.
	if len(args) == 2 && args[1] != "" {
		file = args[1]
	}
	if file, err = findFile(file); err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "cumulus-demo-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	single, err := oneFile(file, args[0])
	if err != nil {
		return err
	}

	heading("Starting four validators, eight storage servers and an auditor on this machine")
	err = harness.Run(ctx, harness.Options{Binary: args[0], Dir: dir, Servers: 8}, func(localnet *harness.Network) error {
		if err := singleDeal(ctx, &network{localnet}, single); err != nil {
			return err
		}
		return vaultStory(ctx, &network{localnet}, file)
	})
	if err == nil {
		fmt.Println("\nThe demo is over and the network is stopped. For one of your own: build/cumulusd localnet --dir net --servers 8")
	}
	return err
}

// findFile returns the absolute path of a regular file or a folder, which no command can take for a flag.
func findFile(path string) (string, error) {
	// Not every shell expands the tilde in FILE=~/name.
	if rest, ok := strings.CutPrefix(path, "~/"); ok {
		home, err := os.UserHomeDir()
		if err != nil {
			return "", err
		}
		path = filepath.Join(home, rest)
	}
	switch info, err := os.Stat(path); {
	case err != nil:
		return "", fmt.Errorf("cannot read %q: %w", path, errors.Unwrap(err))
	case !info.IsDir() && !info.Mode().IsRegular():
		return "", fmt.Errorf("%q is not a regular file or a folder", path)
	}
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return "", err
	}
	return filepath.Abs(path)
}

// oneFile returns the first file at or below a path that can be read, or else another.
func oneFile(top, otherwise string) (string, error) {
	found := otherwise
	err := filepath.WalkDir(top, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Type().IsRegular() && unix.Access(path, unix.R_OK) == nil {
			found = path
			return fs.SkipAll
		}
		return nil
	})
	return found, err
}

func heading(text string) { fmt.Printf("\n== %s\n", text) }

func say(format string, args ...any) { fmt.Printf("   "+format+"\n", args...) }
