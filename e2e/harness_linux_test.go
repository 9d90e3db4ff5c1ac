package e2e

import (
	"os/exec"
	"syscall"
)

// dieWithParent leaves nothing running when the tests are killed or time out.
func dieWithParent(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
