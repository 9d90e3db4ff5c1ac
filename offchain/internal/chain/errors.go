package chain

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	errorsmod "cosmossdk.io/errors"
)

var (
	// ErrUnavailable means that no node gave a current answer. It says nothing about the chain's state.
	ErrUnavailable = errors.New("cannot reach the chain")
	// ErrNotFound means that a current node holds no such deal, provider, account or seed.
	ErrNotFound = errors.New("not found")
	// ErrDeadline means that a message was in no block up to its deadline.
	ErrDeadline = errors.New("the deadline has passed")
	// ErrUnconfirmed means that the caller stopped waiting for a transaction that may still be included.
	ErrUnconfirmed = errors.New("sent but not yet in a block")
	// ErrNoResult means that a transaction's time is over, and that no node keeps
	// what came of it. The state at the Result's height shows whether it took effect.
	ErrNoResult = errors.New("its result is unknown")

	errBehind     = errors.New("it is behind")
	errNotKept    = errors.New("it does not keep")
	errNotIndexed = errors.New("its index lacks the transaction")
)

// unavailable is ErrUnavailable with each node's failure.
type unavailable struct{ failures error }

func (u *unavailable) Error() string { return ErrUnavailable.Error() + ": " + reasons(u) }

// Is hides a node's timeout, which a caller would take for the end of its own context.
func (u *unavailable) Is(target error) bool {
	return target == ErrUnavailable || (target == errNotKept || target == errNotIndexed) && errors.Is(u.failures, target)
}

// reasons is an error's text without the claim that the chain is out of reach.
func reasons(err error) string {
	if u, ok := errors.AsType[*unavailable](err); ok {
		err = u.failures
	}
	return strings.ReplaceAll(err.Error(), "\n", "; ")
}

// refusal is an application's answer other than success. It unwraps to the
// registered error, so errors.Is finds those of x/audit and of the SDK.
type refusal struct {
	codespace string
	code      uint32
	log       string
}

func (r refusal) Unwrap() error { return errorsmod.ABCIError(r.codespace, r.code, "") }

// reason is the log without the SDK's framing.
func (r refusal) reason() string {
	reason := strings.TrimPrefix(r.log, "failed to simulate tx: ")
	return strings.TrimPrefix(reason, "failed to execute message; message index: 0: ")
}

var messageIndex = regexp.MustCompile(`failed to execute message; message index: (\d+): `)

// FailedMessage returns the position of the message at which a transaction failed, if the error names one.
func FailedMessage(err error) (index int, ok bool) {
	var log string
	if refused, is := errors.AsType[*BroadcastError](err); is {
		log = refused.log
	} else if failed, is := errors.AsType[*ExecutionError](err); is {
		log = failed.log
	}
	match := messageIndex.FindStringSubmatch(log)
	if match == nil {
		return 0, false
	}
	index, err = strconv.Atoi(match[1])
	return index, err == nil
}

// BroadcastError is a transaction that a node refused, in simulation or at its
// mempool. It is in no block and cost nothing.
type BroadcastError struct{ refusal }

func (e *BroadcastError) Error() string { return "transaction refused: " + e.reason() }

// ExecutionError is a transaction that failed in a block. It paid its fee and
// changed nothing else.
type ExecutionError struct {
	refusal
	Hash   string
	Height int64
}

func (e *ExecutionError) Error() string {
	return fmt.Sprintf("transaction %s failed in block %d: %s", e.Hash, e.Height, e.reason())
}

// queryError is a query that a current node refused.
type queryError struct {
	reason   string
	notFound bool
}

func (e *queryError) Error() string { return e.reason }

func (e *queryError) Is(target error) bool { return e.notFound && target == ErrNotFound }
