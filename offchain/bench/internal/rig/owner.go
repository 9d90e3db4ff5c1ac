package rig

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/cumulusnet/cumulus/offchain/owner"
)

// Owner returns a client of the owner's home, which the caller closes.
func (n *Network) Owner() (*owner.Client, error) { return n.owner(n.Nodes[0], nil) }

func (n *Network) owner(node string, progress func(stage string, done, total int64)) (*owner.Client, error) {
	keys, err := n.keyring("owner")
	if err != nil {
		return nil, err
	}
	return owner.New(owner.Config{
		Home: n.Home("owner"), ChainID: n.ChainID, Nodes: []string{node},
		Keyring: keys, Key: "owner", GasPrice: gasPrice, Progress: progress,
	})
}

// Upload is a timed put. Both times start when the owner accepts the quote.
type Upload struct {
	Deal uint64
	// Receipt ends when she has checked the server's receipt, and Committed when
	// she sees the deal in a block.
	Receipt, Committed time.Duration
}

// Put stores a file. The owner reaches her node through a relay: her first
// request after the last chunk shows that she has the receipt in hand.
func (n *Network) Put(ctx context.Context, path string, request owner.Request) (Upload, error) {
	node, err := url.Parse(n.Nodes[0])
	if err != nil {
		return Upload{}, err
	}
	var asked atomic.Pointer[time.Time]
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: node.Host})
	transport := new(http.Transport)
	defer transport.CloseIdleConnections()
	proxy.Transport = transport
	relay := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		asked.CompareAndSwap(nil, new(time.Now()))
		// Were the body still being read when the answer starts, the server would
		// close it, and the proxy would drop the answer halfway.
		body, err := io.ReadAll(r.Body)
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		r.Body = io.NopCloser(bytes.NewReader(body))
		proxy.ServeHTTP(w, r)
	}))
	defer relay.Close()
	client, err := n.owner(relay.URL, func(string, int64, int64) { asked.Store(nil) })
	if err != nil {
		return Upload{}, err
	}
	defer client.Close()

	var start time.Time
	var upload Upload
	_, err = client.Put(ctx, path, owner.PutOptions{Request: request, Hooks: owner.Hooks{
		Confirm: func(owner.Quote) error {
			start = time.Now()
			return nil
		},
		Created: func(deal owner.Deal) error {
			receipt := asked.Load()
			if receipt == nil {
				return errors.New("the owner made a deal without asking her node")
			}
			upload = Upload{Deal: deal.ID, Receipt: receipt.Sub(start), Committed: time.Since(start)}
			return nil
		},
	}})
	return upload, err
}
