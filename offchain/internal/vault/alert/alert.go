// Package alert tells a vault's owner when something needs her attention, and when it is well again.
//
// Facts.Conditions judges the vault. A Notifier remembers what each Receiver was told last,
// and sends it only the conditions that differ from that.
package alert

import (
	"fmt"
	"strings"
	"time"

	"github.com/cumulusnet/cumulus/internal/human"
)

// maxDetail keeps a message small enough for an environment variable and for chat services.
const maxDetail = 2000

// Kind is what an alert is about.
type Kind string

// The kinds of alerts. docs/alerts.md lists their states.
const (
	Health  Kind = "health"
	Coins   Kind = "coins"
	Deals   Kind = "deals"
	Writes  Kind = "writes"
	Sealing Kind = "sealing"
	Node    Kind = "node"
	Test    Kind = "test"
)

// State is how one kind of thing stands.
type State string

// OK is the state in which nothing needs attention. A receiver that was never told anything is taken to assume it.
const OK State = "ok"

// Condition is the present state of one kind of thing.
type Condition struct {
	Kind  Kind
	State State
	// Text says it in a sentence or two. It holds nothing that a client or a server has
	// chosen, because chat services read links and mentions in it. Such causes go in Detail.
	Text, Detail string
	// After is how long the condition must have lasted before it is told.
	After time.Duration
}

// Message is what a receiver gets. Its JSON is a promise to users' scripts.
type Message struct {
	Text    string    `json:"text"`
	Kind    Kind      `json:"kind"`
	State   State     `json:"state"`
	Detail  string    `json:"detail"`
	Vault   string    `json:"vault"`
	ChainID string    `json:"chain_id"`
	Time    time.Time `json:"time"`
}

func (n *Notifier) message(c Condition, now time.Time) Message {
	detail := human.Escape(c.Detail)
	if len(detail) > maxDetail {
		detail = strings.ToValidUTF8(detail[:maxDetail], "") + "…"
	}
	return Message{
		Text: fmt.Sprintf("Cumulus vault %s: %s", n.config.Vault, c.Text), Kind: c.Kind, State: c.State, Detail: detail,
		Vault: n.config.Vault, ChainID: n.config.ChainID, Time: now.UTC().Truncate(time.Second),
	}
}
