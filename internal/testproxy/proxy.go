// Package testproxy stands before a node, and makes it misbehave. Only tests import it.
package testproxy

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
)

// Call is a JSON-RPC request on its way to a node.
type Call struct {
	Method string         `json:"method"`
	Params map[string]any `json:"params"`

	target string
}

// Reply is a node's answer.
type Reply struct {
	Result map[string]any `json:"result,omitempty"`
	Error  map[string]any `json:"error,omitempty"`
}

// Fault answers a call in a node's place. Returning nil cuts the connection.
type Fault func(ctx context.Context, call Call) *Reply

// Down is a node that cuts every connection.
func Down(context.Context, Call) *Reply { return nil }

// Hung is a node that never answers.
func Hung(ctx context.Context, _ Call) *Reply {
	<-ctx.Done()
	return nil
}

// Forward sends the call to the real node. It returns nil if that fails.
func (c Call) Forward() *Reply {
	body, err := json.Marshal(map[string]any{"jsonrpc": "2.0", "id": 1, "method": c.Method, "params": c.Params})
	if err != nil {
		return nil
	}
	response, err := http.Post(c.target, "application/json", bytes.NewReader(body))
	if err != nil {
		return nil
	}
	var reply Reply
	if decoded, closed := json.NewDecoder(response.Body).Decode(&reply), response.Body.Close(); decoded != nil || closed != nil {
		return nil
	}
	return &reply
}

// Proxy stands in front of a node's RPC endpoint, on loopback, until its test ends.
type Proxy struct {
	URL   string
	fault atomic.Pointer[Fault]
}

// New returns a proxy that forwards every call to an http:// endpoint.
func New(t testing.TB, target string) *Proxy {
	p := new(Proxy)
	p.Set(nil)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		request := struct {
			ID json.RawMessage `json:"id"`
			Call
		}{Call: Call{target: target}}
		body, err := io.ReadAll(r.Body)
		if err != nil || json.Unmarshal(body, &request) != nil {
			panic(http.ErrAbortHandler)
		}
		reply := (*p.fault.Load())(r.Context(), request.Call)
		if reply == nil || json.NewEncoder(w).Encode(struct {
			Version string          `json:"jsonrpc"`
			ID      json.RawMessage `json:"id"`
			*Reply
		}{"2.0", request.ID, reply}) != nil {
			panic(http.ErrAbortHandler)
		}
	}))
	t.Cleanup(func() {
		p.Set(Down)
		server.CloseClientConnections()
		server.Close()
	})
	p.URL = server.URL
	return p
}

// Set replaces the proxy's fault. Nil forwards every call.
func (p *Proxy) Set(fault Fault) {
	if fault == nil {
		fault = func(_ context.Context, call Call) *Reply { return call.Forward() }
	}
	p.fault.Store(&fault)
}
