package harness

import (
	"cmp"
	"os/exec"
	"syscall"
)

// dieWithParent leaves nothing running when this program is killed.
func dieWithParent(cmd *exec.Cmd) {
	cmd.SysProcAttr = cmp.Or(cmd.SysProcAttr, new(syscall.SysProcAttr))
	cmd.SysProcAttr.Pdeathsig = syscall.SIGKILL
}
