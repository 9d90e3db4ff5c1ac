//go:build !linux

package localnet

import "syscall"

// childAttributes leave a child in this process's group, where a closing terminal reaches it.
func childAttributes() *syscall.SysProcAttr { return nil }
