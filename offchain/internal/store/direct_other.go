//go:build !linux

package store

import "os"

// direct moves nothing, so the caller does it all in the usual way.
func direct(*os.File, func() (int, error)) int { return 0 }
