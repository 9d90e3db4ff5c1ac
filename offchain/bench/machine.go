package main

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"syscall"
	"time"

	"github.com/prometheus/procfs"
)

// quiet is the most that other work may take of the processors without a remark.
const quiet = 0.1

// describeMachine names the hardware, and says so if other work is using it.
func describeMachine() (string, error) {
	proc, err := procfs.NewDefaultFS()
	if err != nil {
		return "", fmt.Errorf("the measurements need Linux's /proc: %w", err)
	}
	processors, cpuErr := proc.CPUInfo()
	memory, memoryErr := proc.Meminfo()
	busy, busyErr := busyDuring(func() error {
		time.Sleep(time.Second)
		return nil
	})
	if err := errors.Join(cpuErr, memoryErr, busyErr); err != nil {
		return "", err
	}
	vectors := "without"
	if slices.Contains(processors[0].Flags, "avx512f") {
		vectors = "with"
	}
	text := fmt.Sprintf("%s %s AVX-512, %d cores, %.0f GiB of memory, %s %s/%s.", cmp.Or(processors[0].ModelName, "Unnamed processor"), vectors,
		runtime.NumCPU(), float64(*memory.MemTotalBytes)/gib, runtime.Version(), runtime.GOOS, runtime.GOARCH)
	if busy > quiet {
		text += fmt.Sprintf(" **Other work was using %.0f%% of the processors at the start.**", 100*busy)
	}
	return text, nil
}

// busyDuring returns the share of all processors that was in use while work ran.
func busyDuring(work func() error) (float64, error) {
	proc, err := procfs.NewDefaultFS()
	if err != nil {
		return 0, err
	}
	before, err := proc.Stat()
	if err != nil {
		return 0, err
	}
	if err := work(); err != nil {
		return 0, err
	}
	after, err := proc.Stat()
	used := func(s procfs.CPUStat) float64 { return s.User + s.Nice + s.System + s.IRQ + s.SoftIRQ + s.Steal }
	idle := func(s procfs.CPUStat) float64 { return s.Idle + s.Iowait }
	busy := used(after.CPUTotal) - used(before.CPUTotal)
	return busy / (busy + idle(after.CPUTotal) - idle(before.CPUTotal)), err
}

func freeDisk(folder string) (int64, error) {
	var stat syscall.Statfs_t
	err := syscall.Statfs(folder, &stat)
	return int64(stat.Bavail * uint64(stat.Bsize)), err
}
