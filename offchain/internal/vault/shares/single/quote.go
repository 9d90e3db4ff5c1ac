package single

// Quote prices volumes of these sealed sizes, and checks that enough servers
// would take them. It ignores the balance, and pays nothing.
func (c *Client) Quote(ctx context.Context, sizes []int64) (Quote, error) {
	state, err := c.CurrentState(ctx)
	if err != nil {
		return Quote{}, err
	}
	if len(sizes) == 0 {
		balance, err := c.network.Balance(ctx)
		nothing := sdk.Coin{Denom: balance.Denom, Amount: sdkmath.ZeroInt()}
		return Quote{Fees: nothing, Gas: nothing}, err
	}
	m, err := c.NewChooser(ctx, state)
	if err != nil {
		return Quote{}, err
	}
	spread := state.Policy.Spread
	if err := m.FindServers(ctx, spread.ShareSize(slices.Max(sizes)), spread.N, nil); err != nil {
		return Quote{}, err
	}
	var total Quote
	for _, size := range sizes {
		one, err := m.Price(ctx, spread.ShareSize(size))
		if err != nil {
			return Quote{}, err
		}
		total = total.Plus(spread.N, one)
	}
	return total, nil
}

