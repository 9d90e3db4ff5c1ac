package channel

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

func TestLackOfFundsHasACodeAndStaysAPlainRefusal(t *testing.T) {
	const released = "the server refused: the owner has insufficient funds: 5ucml"
	trailer, sent := encodeError(fmt.Errorf("%w: 5ucml", ErrFunds))
	require.Equal(t, []string{"refused"}, trailer.Get(reasonTrailer), "all that a released client reads")
	require.Equal(t, status.Error(codes.FailedPrecondition, released), sent)
	require.EqualError(t, decodeError(sent, trailer), released)

	otherWords := status.Error(codes.FailedPrecondition, "kein Geld")
	require.ErrorIs(t, decodeError(otherWords, trailer), ErrFunds)
	require.ErrorIs(t, decodeError(otherWords, trailer), ErrRefused)

	fromRelease := metadata.Pairs(reasonTrailer, "refused")
	require.ErrorIs(t, decodeError(sent, fromRelease), ErrFunds)
	require.NotErrorIs(t, decodeError(otherWords, fromRelease), ErrFunds)
}
