package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"

	"github.com/cumulusnet/cumulus/internal/harness"
	"github.com/cumulusnet/cumulus/offchain/bench/internal/rig"
)

// installed reports whether all the programs are on the PATH, and says so if one is not.
func installed(programs ...string) bool {
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			fmt.Fprintf(os.Stderr, "%s is not on the PATH, so its figures are left out\n", program)
			return false
		}
	}
	return true
}

// rival is a program that people use for the vault's job, with a folder of its own.
type rival struct {
	ctx context.Context
	dir string
	env []string
}

func (b *bench) withRival(ctx context.Context, name string, use func(rival) error) error {
	dir, err := os.MkdirTemp(b.work, name+"-")
	if err != nil {
		return err
	}
	absolute, err := filepath.Abs(dir)
	if err == nil {
		// The program sees none of the user's settings, and so talks only to this machine.
		err = use(rival{ctx, absolute, []string{"PATH=" + os.Getenv("PATH"), "HOME=" + absolute}})
	}
	return errors.Join(err, os.RemoveAll(dir))
}

func (r rival) command(program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(r.ctx, program, args...)
	cmd.Env = r.env
	return cmd
}

func (r rival) time(cmd *exec.Cmd) (leg, error) {
	syscall.Sync() // What was written before must not be flushed in this command's time.
	start := time.Now()
	usage, err := rig.MeasureSilent(cmd)
	return leg{time.Since(start), usage.Processor, usage.Peak}, err
}

func (r rival) data() string { return filepath.Join(r.dir, "data") }

// stored is the bytes of all the files in which the program keeps its data.
func (r rival) stored() (int64, error) { return sizeOfFiles(r.data()) }

// sizeOfFiles adds up the files under a folder. It passes over those that vanish meanwhile.
func sizeOfFiles(folder string) (size int64, _ error) {
	err := filepath.Walk(folder, func(_ string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode().IsRegular() {
			size += info.Size()
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	})
	return size, err
}

// minioServer is MinIO on six folders, of which it may lose two, with rclone as its client.
type minioServer struct {
	rival
	pid int
}

// withMinIO does not call measure unless minio and rclone are installed.
func (b *bench) withMinIO(ctx context.Context, measure func(minioServer) error) error {
	if !installed("minio", "rclone") {
		return nil
	}
	return b.withRival(ctx, "minio", func(r rival) (err error) {
		port, claim, err := harness.ClaimPorts()
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, claim.Close()) }()
		address, password := fmt.Sprint("127.0.0.1:", port), rand.Text()
		r.env = append(r.env,
			"MINIO_ROOT_USER=bench", "MINIO_ROOT_PASSWORD="+password, "MINIO_STORAGE_CLASS_STANDARD=EC:2", "MINIO_BROWSER=off", "MINIO_UPDATE=off",
			"MINIO_CI_CD=1", // This lets the folders share the system's disk.
			"RCLONE_S3_PROVIDER=Minio", "RCLONE_S3_ENDPOINT=http://"+address, "RCLONE_S3_ACCESS_KEY_ID=bench", "RCLONE_S3_SECRET_ACCESS_KEY="+password)
		var log harness.Output
		server := r.command("minio", "server", "--address", address, filepath.Join(r.data(), "{1...6}"))
		server.Stdout, server.Stderr = &log, &log
		ended, err := harness.Spawn(server)
		if err != nil {
			return err
		}
		defer func() {
			_ = server.Process.Kill() // It fails only if the process is gone already.
			<-ended
		}()
		for !answers(ctx, "http://"+address+"/minio/health/cluster") {
			select {
			case <-ended:
				return fmt.Errorf("minio did not start:\n%s", &log)
			case <-time.After(100 * time.Millisecond):
			}
		}
		if _, err := r.time(r.command("rclone", "mkdir", ":s3:bench")); err != nil {
			return err
		}
		return measure(minioServer{r, server.Process.Pid})
	})
}

func answers(ctx context.Context, url string) bool {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return false
	}
	response, err := http.DefaultClient.Do(request)
	return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
}

// put stores a file or a folder.
func (m minioServer) put(path, name string) (leg, error) {
	return m.time(m.command("rclone", "copyto", path, ":s3:bench/"+name))
}

func (m minioServer) get(name, out string) (leg, error) {
	return m.time(m.command("rclone", "copyto", ":s3:bench/"+name, out))
}

// loseTwoFolders puts files in their place, so that MinIO cannot heal them.
func (m minioServer) loseTwoFolders() error {
	for _, name := range []string{"1", "2"} {
		folder := filepath.Join(m.data(), name)
		if err := errors.Join(os.Rename(folder, filepath.Join(m.dir, "lost"+name)), os.WriteFile(folder, nil, 0o644)); err != nil {
			return err
		}
	}
	return nil
}

// resticRepository is a repository of restic's in a folder.
type resticRepository struct{ rival }

// withRestic does not call measure unless restic is installed.
func (b *bench) withRestic(ctx context.Context, measure func(resticRepository) error) error {
	if !installed("restic") {
		return nil
	}
	return b.withRival(ctx, "restic", func(r rival) error {
		r.env = append(r.env, "RESTIC_REPOSITORY="+r.data(), "RESTIC_PASSWORD="+rand.Text())
		if _, err := r.time(r.command("restic", "init")); err != nil {
			return err
		}
		return measure(resticRepository{r})
	})
}

// put backs up a file or a folder, as a snapshot that is tagged with the name.
func (r resticRepository) put(path, name string) (leg, error) {
	cmd := r.command("restic", "backup", "--quiet", "--tag", name, filepath.Base(path))
	cmd.Dir = filepath.Dir(path)
	return r.time(cmd)
}

// get restores the newest snapshot with a name.
func (r resticRepository) get(name, out string) (leg, error) {
	target := filepath.Join(r.dir, "restored")
	took, err := r.time(r.command("restic", "restore", "--quiet", "latest", "--tag", name, "--target", target))
	if err != nil {
		return took, err
	}
	restored, err := os.ReadDir(target)
	if err != nil || len(restored) != 1 {
		return took, errors.Join(err, fmt.Errorf("restic restored %d paths in place of one", len(restored)))
	}
	return took, os.Rename(filepath.Join(target, restored[0].Name()), out)
}
