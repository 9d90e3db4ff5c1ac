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

// ErrUnsealed marks an endpoint that has stopped, and could not seal all that it had acknowledged.
var ErrUnsealed = errors.New("some writes are still only in this home")

// Serve answers requests and seals their writes until ctx ends. It then seals all that is staged, however long that takes.
// sealing is told how each try to seal went. Without a spool, Serve seals nothing.
func Serve(ctx context.Context, listener net.Listener, config Config, sealing func(error)) error {
	server := NewServer(config)
	running, stop := context.WithCancel(ctx)
	var failure error
	var jobs sync.WaitGroup
	jobs.Go(func() {
		defer stop()
		if err := server.Serve(listener); running.Err() == nil {
			failure = err
		}
	})
	// Sealing goes on while the last requests finish, since they may be waiting for it.
	ctx = context.WithoutCancel(ctx)
	answering, stopSealing := context.WithCancel(ctx)
	if !config.readOnly() {
		jobs.Go(func() { keepSealing(answering, config, sealing) })
	}
	jobs.Go(func() { keepFresh(running, config) })

	<-running.Done()
	finishing, cancel := context.WithTimeout(ctx, shutdownTimeout)
	defer cancel()
	if server.Shutdown(finishing) != nil {
		_ = server.Close() // Its only errors are those of a listener that is closed already.
	}
	stopSealing()
	jobs.Wait()

	if err := sealRest(ctx, config); err != nil {
		return errors.Join(failure, fmt.Errorf("%w: %w", ErrUnsealed, err))
	}
	return failure
}

// keepSealing runs the spool, and logs each failure that differs from the one before.
func keepSealing(ctx context.Context, config Config, report func(error)) {
	var logged string
	config.Spool.Run(ctx, func(err error) {
		if report(err); err != nil && err.Error() != logged {
			config.Log.Error("staged writes cannot be sealed, and stay on this disk only", "error", config.advise(err))
		}
		logged = fmt.Sprint(err)
	})
}

func sealRest(ctx context.Context, config Config) error {
	if config.readOnly() {
		return nil
	}
	stage := config.Tree.Stage()
	config.Spool.Recover(ctx)
	usage, err := stage.Usage()
	if err != nil || !usage.Waiting() {
		return errors.Join(err, stage.Hiding())
	}
	contents, err := stage.Contents(ctx)
	if err != nil {
		return err
	}
	config.Log.Info("sealing what is staged; a second signal leaves it in the home", "paths", contents.Written+contents.Deleted, "bytes", contents.Bytes)
	return config.Tree.FlushStale(ctx, 0)
}

// keepFresh loads other homes' writes from time to time. It logs each new warning, because S3 has no way to show one to a client.
func keepFresh(ctx context.Context, config Config) {
	var logged []string
	for {
		var warnings []string
		for _, warning := range config.Tree.Warnings() {
			text := config.advise(warning).Error()
			if warnings = append(warnings, text); !slices.Contains(logged, text) {
				config.Log.Warn(text)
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
