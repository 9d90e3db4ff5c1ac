package human

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestRates(t *testing.T) {
	for text, want := range map[string]uint64{
		"10MB/s": 10e6, "10 MB / s": 10e6, "10M": 10e6, "10m": 10e6, "10MBps": 10e6, "1.5MiB/s": 3 << 19, "500k": 500e3, "500 KB/sec": 500e3, "64Ki": 64 << 10,
		"20Mbit": 2.5e6, "20 mbit/s": 2.5e6, "20MBit/s": 2.5e6, "20Mbps": 2.5e6, "800kbps": 100e3, "1Gbit": 125e6, "2000 bytes/s": 2000, "1,000,000B/s": 1e6,
		"0": 0, "0MB/s": 0, "Off": 0,
	} {
		got, err := Rate(text)
		require.NoError(t, err)
		require.Equal(t, want, got, text)
	}
	for text, cause := range map[string]string{
		"10Mb/s": "10Mbit/s for bits, or 10MB/s for bytes", "10mb": "bits or bytes", "10Mps": "bits or bytes", "500": "500kB/s", "500/s": "bare number", "1,5M": "comma",
		"10B/s": "lowest", "4bit": "lowest", "": "not a rate", "-1M": "not a rate", "1.2.3M": "not a rate", "10MB/h": "not a rate", "fast": "not a rate", "99999T": "not a rate",
	} {
		_, err := Rate(text)
		require.ErrorContains(t, err, cause, text)
	}
}
