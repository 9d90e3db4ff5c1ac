package localnet

import "syscall"

// childAttributes tie a child's life to this process's, even if this one is killed. In a group of its
// own, the child does not also get the terminal's Ctrl-C.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
}
