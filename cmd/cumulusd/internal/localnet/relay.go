package localnet

import (
	"context"
	"io"
	"net"
	"sync"
	"time"
)

// relay passes each connection to the first of targets that accepts it, until ctx ends. It keeps the
// network's published addresses working whichever validator is down.
func relay(ctx context.Context, address string, targets []string) error {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	go func() {
		for ctx.Err() == nil {
			conn, err := listener.Accept()
			if err != nil {
				time.Sleep(pollInterval) // closed, or out of descriptors for now
				continue
			}
			go forward(conn.(*net.TCPConn), targets)
		}
	}()
	return nil
}

// forward reports no errors: each end sees a failure of the other as its own connection closing.
func forward(caller *net.TCPConn, targets []string) {
	defer func() { _ = caller.Close() }()
	for _, target := range targets {
		conn, err := net.Dial("tcp", target)
		if err != nil {
			continue
		}
		node := conn.(*net.TCPConn)
		var requests sync.WaitGroup
		requests.Go(func() {
			_, _ = io.Copy(node, caller)
			_ = node.CloseWrite()
		})
		_, _ = io.Copy(caller, node)
		_ = caller.Close()
		_ = node.Close()
		requests.Wait()
		return
	}
}
