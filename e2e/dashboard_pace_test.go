package e2e

import (
	"fmt"

	"github.com/stretchr/testify/require"
)

// timedChain measures a made-up chain with blocks of 4 seconds. They take 6 seconds in every fifth
// run of 5,000 and among the last 20, and the chain halts for a day after every 100,000.
const timedChain = `import('./js/pace.js').then(async ({measurePace}) => {
	const [earliest, now] = [%d, %d];
	const slow = (height) => Math.floor(height / 25000) * 5000 + Math.max(height %% 25000 - 20000, 0) + Math.max(height - now + 20, 0);
	const asked = new Set();
	const timeOf = async (height) => {
		asked.add(height);
		return height < earliest ? null : new Date(4000 * height + 2000 * slow(height) + 86400000 * Math.floor(height / 100000));
	};
	const pace = await measurePace(now, timeOf) ?? 0;
	return [pace, asked.size];
})`

func paceIsTheLongRunMean(b *browser) {
	b.open("/dashboard/")
	for _, c := range []struct {
		name          string
		earliest, now int
		want          float64
	}{
		{"a long history", 1, 1_000_123, 4400},
		{"a pruned node", 900_000, 1_010_000, 4400},
		{"a young chain", 1, 3000, 4000},
	} {
		got := evaluate[[2]float64](b, fmt.Sprintf(timedChain, c.earliest, c.now))
		require.InEpsilon(b.t, c.want, got[0], 0.02, c.name)
		require.Less(b.t, got[1], 250.0, "blocks read for %s", c.name)
	}
	require.Zero(b.t, evaluate[[2]float64](b, fmt.Sprintf(timedChain, 1, 2))[0], "two blocks give no pace")
}
