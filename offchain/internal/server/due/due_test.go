package due

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestQueueAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var queue Queue[int]
	model := map[int]int64{}
	for range 2000 {
		key, at, now := random.IntN(50), random.Int64N(100), random.Int64N(100)
		if random.IntN(3) == 0 {
			queue.Remove(key)
			delete(model, key)
		} else {
			queue.Set(key, at)
			model[key] = at
		}
		var want []int
		for key, at := range model {
			if at <= now {
				want = append(want, key)
			}
		}
		require.ElementsMatch(t, want, queue.Due(now, 50))
		few := queue.Due(now, 3)
		require.Len(t, few, min(len(want), 3))
		for _, key := range want {
			require.LessOrEqual(t, model[few[0]], model[key])
		}
	}
}
