package server

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cumulusnet/cumulus/offchain/internal/channel"
)

func TestNoDealIsTakenWhileTransactionsDoNotLand(t *testing.T) {
	r := newRig(t)
	f := r.file("offered")
	r.Hindrance = func() error { return errors.New("node tcp://private:26657 is full") }
	_, beginErr := r.client.Begin(t.Context(), f.offer, f.provingKey)
	for _, err := range []error{beginErr, r.client.Check(t.Context(), f.offer)} {
		require.ErrorIs(t, err, channel.ErrRefused)
		require.ErrorContains(t, err, "not getting into blocks")
		require.NotContains(t, err.Error(), "private")
	}
	r.requireGone(f)
	r.Hindrance = func() error { return nil }
	require.NoError(t, r.client.Check(t.Context(), f.offer))
}
