package daemon

import (
	"log/slog"
	"os"
	"os/signal"
	"syscall"
)

// outliveTerminal keeps the process going when its terminal closes or the reader
// of its log exits, until restore is called.
func outliveTerminal(log *slog.Logger) (restore func()) {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGHUP, syscall.SIGPIPE)
	go func() {
		for received := range signals {
			if received == syscall.SIGHUP {
				log.Info("ignoring SIGHUP: SIGTERM stops the daemon, and it reads its settings only at start")
			}
		}
	}()
	return func() {
		signal.Stop(signals)
		close(signals)
	}
}
