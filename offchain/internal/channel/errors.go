package channel

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

// What a server can answer. A Handler wraps one of these, and the Client
// returns an error that wraps the same one.
var (
	ErrBusy        = errors.New("the server is busy")
	ErrUnavailable = errors.New("the server cannot answer yet")
	ErrIncomplete  = errors.New("the upload is incomplete")
	ErrRefused     = errors.New("the server refused")
	ErrDenied      = errors.New("access denied")
	ErrNotFound    = errors.New("not found on the server")
	ErrExists      = errors.New("the server already holds this file id")
	ErrNoSpace     = errors.New("the server has no space")
	ErrLost        = errors.New("the server has lost data")
)

// ErrNotice is the ErrRefused of an offer that the server would take with a longer notice.
var ErrNotice = fmt.Errorf("%w so short a notice", ErrRefused)

// ErrFunds is the ErrRefused of a server that finds that the owner's account cannot pay.
var ErrFunds = fmt.Errorf("%w: the owner has insufficient funds", ErrRefused)

// What a Client finds out by itself.
var (
	ErrUnreachable = errors.New("the server is unreachable")
	ErrWrongKey    = errors.New("the server's TLS key is not the one registered on chain")
	ErrProtocol    = errors.New("the server broke the protocol")
)

const (
	reasonTrailer = "cumulus-reason"
	// detailTrailer narrows a reason. A client takes a reason that it does not know
	// for a breach of the protocol, but ignores a detail that it does not know.
	detailTrailer = "cumulus-detail"
	fundsDetail   = "funds"
	// maxMessageRunes bounds the text that a server can put on a client's screen.
	maxMessageRunes = 500
)

var reasons = []struct {
	err  error
	name string
	code codes.Code
}{
	{ErrBusy, "busy", codes.ResourceExhausted},
	{ErrUnavailable, "unavailable", codes.Unavailable},
	{ErrIncomplete, "incomplete", codes.Aborted},
	{ErrNotice, "notice", codes.FailedPrecondition},
	{ErrRefused, "refused", codes.FailedPrecondition},
	{ErrDenied, "denied", codes.PermissionDenied},
	{ErrNotFound, "not-found", codes.NotFound},
	{ErrExists, "exists", codes.AlreadyExists},
	{ErrNoSpace, "no-space", codes.ResourceExhausted},
	{ErrLost, "lost", codes.DataLoss},
}

// Temporary reports whether the same request may succeed a little later. After
// a temporary failure an upload goes on from Begin.
func Temporary(err error) bool {
	return errors.Is(err, ErrUnreachable) || errors.Is(err, ErrBusy) ||
		errors.Is(err, ErrUnavailable) || errors.Is(err, ErrIncomplete)
}

// Reason names the kind of a Handler's error, for logs and metrics.
func Reason(err error) string {
	if err == nil {
		return "ok"
	}
	for _, reason := range reasons {
		if errors.Is(err, reason.err) {
			return reason.name
		}
	}
	if _, fromGRPC := status.FromError(err); fromGRPC || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return "broken"
	}
	return "internal"
}

// encodeError turns a Handler's error into a status and a trailer. The text of
// an unforeseen error, which may name paths and buckets, stays on the server.
func encodeError(err error) (metadata.MD, error) {
	switch Reason(err) {
	case "ok", "broken":
		return nil, err
	case "internal":
		err = fmt.Errorf("%w: an internal error, which it has logged", ErrUnavailable)
	}
	for _, reason := range reasons {
		if errors.Is(err, reason.err) {
			trailer := metadata.Pairs(reasonTrailer, reason.name)
			if errors.Is(err, ErrFunds) {
				trailer.Set(detailTrailer, fundsDetail)
			}
			return trailer, status.Error(reason.code, err.Error())
		}
	}
	return nil, err
}

// decodeError undoes encodeError. It returns nil if the trailer names no reason.
func decodeError(err error, trailer metadata.MD) error {
	return decodeRefusal(status.Convert(err).Message(), trailer)
}

func decodeRefusal(message string, trailer metadata.MD) error {
	names := trailer.Get(reasonTrailer)
	for _, reason := range reasons {
		if len(names) != 1 || names[0] != reason.name {
			continue
		}
		kind, text := reason.err, printable(message)
		// Servers of earlier releases send no detail, so their fixed sentence stands for it. The
		// owner's balance could not: it does not show whether the terms were refused as well.
		if reason.name == "refused" && (slices.Contains(trailer.Get(detailTrailer), fundsDetail) || strings.HasPrefix(text, ErrFunds.Error())) {
			kind = ErrFunds
		}
		if text = strings.Replace(text, kind.Error()+": ", "", 1); text == kind.Error() {
			return kind
		}
		return fmt.Errorf("%w: %s", kind, text)
	}
	return nil
}

// printable makes a peer's text safe for a terminal.
func printable(text string) string {
	runes := []rune(text)
	runes = runes[:min(len(runes), maxMessageRunes)]
	for i, r := range runes {
		if !unicode.IsPrint(r) {
			runes[i] = '?'
		}
	}
	return string(runes)
}
