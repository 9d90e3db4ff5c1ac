package s3

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"
)

const (
	// refreshEvery is how soon another home's writes show. Those of this home show at once.
	refreshEvery = 10 * time.Second
	// shutdownTimeout is how long the requests under way get when the endpoint stops.
	shutdownTimeout = 10 * time.Second
)

// Serve answers requests and seals their writes until ctx ends. It then seals all that is staged, however long that takes.
// sealing is told how each try to seal went.
func Serve(ctx context.Context, listener net.Listener, config Config, sealing func(error)) error {
	server, log := NewServer(config), config.Log
	running, stop := context.WithCancel(ctx)
	var failure error
	var jobs sync.WaitGroup
	jobs.Go(func() {
		defer stop()
		if err := server.Serve(listener); running.Err() == nil {
			failure = err
		}
	})
	jobs.Go(func() {
		config.Spool.Run(running, func(err error) {
			if sealing(err); err != nil {
				log.Error("staged writes cannot be sealed, and stay on this disk only", "error", err)
			}
		})
	})
	jobs.Go(func() { keepFresh(running, config) })

	<-running.Done()
	ctx = context.WithoutCancel(ctx)
	finishing, cancel := context.WithTimeout(ctx, shutdownTimeout)
	defer cancel()
	if server.Shutdown(finishing) != nil {
		_ = server.Close() // Its only errors are those of a listener that is closed already.
	}
	jobs.Wait()

	usage, err := config.Tree.Stage().Usage()
	if err == nil && !usage.Since.IsZero() {
		log.Info("sealing what is staged; a second signal leaves it in the home", "paths", usage.Records, "bytes", usage.Data)
		if err = config.Tree.Flush(ctx); err != nil {
			err = fmt.Errorf("some writes are still only in this home, until `cumulusd vault flush` succeeds: %w", err)
		}
	}
	return errors.Join(failure, err)
}

// keepFresh loads other homes' writes from time to time. It logs each new warning, because S3 has no way to show one to a client.
func keepFresh(ctx context.Context, config Config) {
	var logged []string
	for {
		warnings := config.Tree.Warnings()
		for _, warning := range warnings {
			if !slices.Contains(logged, warning) {
				config.Log.Warn(warning)
			}
		}
		logged = warnings
		select {
		case <-ctx.Done():
			return
		case <-time.After(refreshEvery):
		}
		if err := config.Tree.Refresh(ctx); err != nil && ctx.Err() == nil {
			config.Log.Warn("cannot see what other homes have written", "error", err)
		}
	}
}
