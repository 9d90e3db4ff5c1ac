package costs

import (
	"slices"
	"time"

	sdkmath "cosmossdk.io/math"
)

// maxSamples is enough for a plot.
const maxSamples = 200

// Sample is one reading.
type Sample struct {
	// Time is the chain's.
	Time time.Time `json:"time"`
	// Spent is the fees, and the gas that had been counted by then in the same coin.
	Spent sdkmath.Int `json:"spent"`
	// Size is the bytes of the live volumes.
	Size int64 `json:"size,string"`
}

// addSample appends a sample in place of any that are not older. If there are too many, it drops the one whose
// neighbours are closest in time. So the first and the last stay, and the others are spread about evenly between them.
func addSample(samples []Sample, newest Sample) []Sample {
	samples = append(slices.DeleteFunc(samples, func(s Sample) bool { return !s.Time.Before(newest.Time) }), newest)
	if len(samples) <= maxSamples {
		return samples
	}
	around := func(i int) time.Duration { return samples[i+1].Time.Sub(samples[i-1].Time) }
	closest := 1
	for i := 2; i < len(samples)-1; i++ {
		if around(i) < around(closest) {
			closest = i
		}
	}
	return slices.Delete(samples, closest, closest+1)
}
