package e2e

import (
	"cmp"
	"os/exec"
	"syscall"
)

// dieWithParent leaves nothing running when the tests are killed or time out.
func dieWithParent(cmd *exec.Cmd) {
	cmd.SysProcAttr = cmp.Or(cmd.SysProcAttr, new(syscall.SysProcAttr))
	cmd.SysProcAttr.Pdeathsig = syscall.SIGKILL
}
