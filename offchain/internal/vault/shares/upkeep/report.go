package upkeep

import (
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/pass"
	"github.com/cumulusnet/cumulus/offchain/internal/vault/shares/placement"
)

// Report describes a vault at one height.
type Report struct {
	// Health is that of the worst live volume. Unfinished volumes do not affect it.
	Health Health
	Height int64
	Policy placement.Policy
	// Volumes are the live volumes.
	Volumes []Volume
	// Unfinished are the unfinished volumes that still have a running deal.
	Unfinished []Unfinished
	// Sets are those that have not ended, or that still have shares.
	Sets []placement.Set
	// Unmoved counts the live volumes of a vault of format 2 whose shares still have a deal each.
	Unmoved int
	// Margin and PaidUntil are the least of any live volume. If there is none, PaidUntil is zero.
	Margin    int
	PaidUntil time.Time
	// RenewalIn is the time until the next deal is due for renewal, or 0 if no deal is waiting for that.
	RenewalIn time.Duration
	// Window is the least time that the server of a running set has to answer a challenge, or 0 if no set is running.
	Window  time.Duration
	Balance sdk.Coin
	// Renewal is the price of a new deal for every share. Its Deals is 0 if no price can be had.
	Renewal placement.Quote
	// Warnings say what will go wrong unless somebody acts. Each wraps one of this package's errors.
	Warnings []error

	// Done and Failures are what a pass did and what it could not do.
	Done     Done
	Failures []error
}

// Done counts what a pass did.
type Done = pass.Done

// Volume describes a live volume.
type Volume struct {
	placement.Volume
	Health Health
	// Margin is how many more shares it can lose.
	Margin int
	// PaidUntil is about when the first of its shares will be without a deal.
	PaidUntil time.Time
	Shares    []Share
}

// Unfinished describes a volume whose write is under way or was interrupted.
type Unfinished struct {
	placement.Volume
	// Placed counts its shares that have had a deal open.
	Placed int
	// Completing is whether servers hand over enough shares for upkeep to place the rest. If not,
	// only its writer can finish it, and upkeep ends its deals a week after the last one was made.
	Completing bool
}

// Share describes a share by its best deal.
type Share struct {
	State ShareState
	// Deal is zero if the share is Missing.
	Deal placement.Deal
	// Trouble is why the share was not handed over, or nil.
	Trouble error
	// Next is what upkeep will do about the share.
	Next Step
	// Awaited is the server that fails, if Next is Wait. It is not Deal's if an older copy of the share is still handed over.
	Awaited string
	// Until is when the patience ends, if Next is Wait. It is zero if no pass in this home has seen the share fail yet.
	Until time.Time
}

// Health is the condition of a live volume.
type Health string

const (
	// OK volumes have only shares that are Kept or Leaving.
	OK Health = "ok"
	// Degraded volumes can be read, but have a share in some other state.
	Degraded Health = "degraded"
	// Lost volumes have fewer than k shares that servers hand over.
	Lost Health = "lost"
)

// ShareState is the condition of a share.
type ShareState string

// In these states the server hands the share over.
const (
	// Kept shares have an ACTIVE deal, and nothing is wrong with them.
	Kept ShareState = "ok"
	// Leaving shares are on a server that is retiring, has left the policy, or has failed twice within a month.
	Leaving ShareState = "leaving"
	// Crowded shares are on a server that has another share of their volume.
	Crowded ShareState = "crowded"
	// Pending shares wait for an auditor to open their deal.
	Pending ShareState = "pending"
	// Unpaid shares have no deal any more, so their server may delete them.
	Unpaid ShareState = "unpaid"
	// Unaudited shares have a deal whose auditor was dismissed.
	Unaudited ShareState = "unaudited"
)

// In these states no server hands the share over.
const (
	// Damaged shares have missing or wrong chunks.
	Damaged ShareState = "damaged"
	// Withheld shares are on a server that refuses to hand them over.
	Withheld ShareState = "withheld"
	// Unreachable shares are on a server that does not answer.
	Unreachable ShareState = "unreachable"
	// Missing shares never had a deal.
	Missing ShareState = "missing"
)

// Step is what upkeep will do about a share, provided that there are enough coins.
type Step string

const (
	// Nothing is to be done for the share, or nothing can be until servers come back.
	Nothing Step = ""
	// Renew means that the next pass gets the share an open deal where it is.
	Renew Step = "renew"
	// Repair means that the next pass sends the share's damaged chunks again.
	Repair Step = "repair"
	// Move means that the next pass rebuilds the share and places it anew.
	Move Step = "move"
	// Wait means that the share is moved when the patience ends, or sooner if its deal fails.
	Wait Step = "wait"
	// NeedsServer means that the share has to move, and that no server of the policy would take it.
	NeedsServer Step = "needs_server"
	// NeedsAuditor means that the share needs a new deal, and that the policy has no auditor that is known to work.
	NeedsAuditor Step = "needs_auditor"
)
