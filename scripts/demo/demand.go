package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
)

// demandStory gets a small file although three of its six servers withhold their shares.
func demandStory(ctx context.Context, n *network) (err error) {
	heading("9. Three servers withhold a new note, and the owner demands it on chain")
	const name = "last-note"
	var status vaultStatus
	if err := errors.Join(n.putNote(ctx, name), n.query(ctx, &status, "vault", "status")); err != nil {
		return err
	}
	shares := status.Volumes[len(status.Volumes)-1].Shares
	deleting, silent := shares[0], shares[1:3]

	deaf, err := listenDeaf(ctx)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, deaf.Close()) }()
	for _, s := range silent {
		if err := n.moveEndpoint(ctx, n.serverName(s.Server), deaf.Addr().String()); err != nil {
			return err
		}
	}
	if err := n.deleteNewestShare(ctx, deleting); err != nil {
		return err
	}
	say("%s and %s hang up on every caller. %s has deleted its share.", n.serverName(silent[0].Server), n.serverName(silent[1].Server), n.serverName(deleting.Server))
	out := n.Home("demanded")
	if n.query(ctx, new(struct{}), "vault", "get", name, out) == nil {
		return errors.New("three shares were enough for the note")
	}
	say("Three shares are too few, so `vault get` fails. With --demand, a server must publish a chunk or lose its bond.")

	if err := n.query(ctx, new(struct{}), "vault", "get", name, out, "--demand", "--yes"); err != nil {
		return err
	}
	if err := errors.Join(n.showFailure(ctx, deleting), n.showHandOvers(ctx)); err != nil {
		return err
	}
	text, err := os.ReadFile(out)
	if err != nil || string(text) != noteText(name) {
		return errors.Join(errors.New("the note came back different"), err)
	}
	say("The note is back: %q", text)
	return nil
}

// listenDeaf listens on loopback, and closes each connection at once.
func listenDeaf(ctx context.Context) (net.Listener, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_ = conn.Close()
		}
	}()
	return listener, nil
}

// moveEndpoint registers another endpoint for a server. Its daemon runs on, and still answers on chain.
func (n *network) moveEndpoint(ctx context.Context, server, endpoint string) error {
	if err := n.run(ctx, new(struct{}), server, "server", "init", "--endpoint", endpoint); err != nil {
		return err
	}
	return n.run(ctx, new(struct{}), server, "server", "register")
}

// deleteNewestShare removes from a server's folder the file that last joined a share's set.
func (n *network) deleteNewestShare(ctx context.Context, s share) error {
	var set struct {
		Members []struct{ File struct{ ID []byte } }
	}
	if err := n.query(ctx, &set, "query", "audit", "members", s.DealID, "--reverse", "--limit", "1"); err != nil {
		return err
	}
	return os.RemoveAll(filepath.Join(n.Home(n.serverName(s.Server)), "store", "v1", fmt.Sprintf("%x", set.Members[0].File.ID)))
}

// showHandOvers prints the chunks that servers have published.
func (n *network) showHandOvers(ctx context.Context) error {
	var found struct {
		Txs []struct {
			Height string
			Tx     struct {
				Body struct {
					Messages []struct {
						Server string
						Data   []byte
					}
				}
			}
		}
	}
	if err := n.query(ctx, &found, "query", "txs", "--query", "message.action='/cumulus.audit.v1.MsgHandOver'"); err != nil {
		return err
	}
	if len(found.Txs) == 0 {
		return errors.New("no server has published a chunk")
	}
	for _, tx := range found.Txs {
		answer := tx.Tx.Body.Messages[0]
		say("%s published an encrypted chunk of %d bytes at height %s, and keeps its bond.", n.serverName(answer.Server), len(answer.Data), tx.Height)
	}
	return nil
}
