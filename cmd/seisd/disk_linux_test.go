package main

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"seisd/internal/apitest"
	"seisd/internal/store"
)

// A smallDisk is a real file system of 48 MiB, with a file on it that takes room from the daemon.
type smallDisk struct {
	t             *testing.T
	data, ballast string
}

func mountSmallDisk(t *testing.T) smallDisk {
	t.Parallel()
	folder := t.TempDir()
	if err := syscall.Mount("tmpfs", folder, "tmpfs", 0, "size=48m"); err != nil && os.Getenv("CI") == "" {
		t.Skipf("cannot mount a small disk: %v", err)
	} else if err != nil {
		t.Fatalf("cannot mount a small disk: %v", err)
	}
	t.Cleanup(func() {
		if err := syscall.Unmount(folder, syscall.MNT_DETACH); err != nil {
			t.Error(err)
		}
	})
	return smallDisk{t, filepath.Join(folder, "data"), filepath.Join(folder, "ballast")}
}

// take adds so many MiB to the ballast, or all that are left.
func (d smallDisk) take(mib int) {
	file, err := os.OpenFile(d.ballast, os.O_CREATE|os.O_WRONLY|os.O_APPEND, 0o600)
	if err == nil {
		defer file.Close()
		_, err = file.Write(make([]byte, mib<<20))
	}
	if err != nil && !errors.Is(err, syscall.ENOSPC) {
		d.t.Fatal(err)
	}
}

func (d smallDisk) release() {
	if err := os.Remove(d.ballast); err != nil {
		d.t.Fatal(err)
	}
}

func (p *process) expectMetric(t *testing.T, line string) {
	t.Helper()
	if !strings.Contains(string(p.Do(http.MethodGet, "/metrics", "").Body), "\n"+line+"\n") {
		t.Errorf("the metrics lack %q", line)
	}
}

func TestFaultDataFillTheDisk(t *testing.T) {
	disk, book := mountSmallDisk(t), newLedger(t, 1)
	disk.take(28)
	daemon := serve(t, disk.data, nil, "--min-free-mib", "8")
	stream := stubbornClient(t, daemon.NATSURL)
	stop := book.flow(stream, 30)
	daemon.awaitReadiness(t, "the disk is full")
	stop()
	waitUntil(t, "a publisher is told why", func() bool {
		err := book.publish(t.Context(), stream, 1)
		return err != nil && strings.Contains(err.Error(), "the disk is full")
	})
	daemon.expectMetric(t, "seisd_disk_full 1")
	daemon.expectMetric(t, "seisd_ready 0")
	if answer := daemon.Do(http.MethodGet, "/v1/channels", ""); answer.Status != http.StatusOK {
		t.Errorf("a query on the full disk: %d %s", answer.Status, answer.Body)
	}
	job := daemon.submitQuickJob()

	disk.release()
	daemon.awaitReadiness(t, "")
	daemon.expectMetric(t, "seisd_disk_full 0")
	daemon.expectMetric(t, "seisd_ready 1")
	stop = book.flow(stream, 8)
	book.awaitMore(500)
	stop()
	daemon.AwaitJob(job, store.Done)
	book.audit(daemon)
}

func TestFaultAnotherProgramTakesTheLastByte(t *testing.T) {
	disk, book := mountSmallDisk(t), newLedger(t, 2)
	daemon := serve(t, disk.data, nil, "--min-free-mib", "8")
	stop := book.flow(stubbornClient(t, daemon.NATSURL), 8)
	book.awaitMore(500)
	job := apitest.Call[apitest.Job](daemon.Client, http.MethodPost, "/v1/jobs", fmt.Sprintf(killedInversion, 1))
	apitest.Await(daemon.Client, "/v1/jobs/"+job.ID, func(j apitest.Job) bool { return j.State != store.Queued })
	disk.take(48)
	daemon.awaitReadiness(t, "the disk is full")
	disk.release()
	book.awaitMore(500)
	daemon.AwaitJob(job.ID, store.Done)

	// Mostly too brief for the daemon to measure, but long enough to stop the stream.
	disk.take(48)
	time.Sleep(30 * time.Millisecond)
	disk.release()
	book.awaitMore(500)

	disk.take(48)
	daemon.awaitReadiness(t, "the disk is full")
	daemon.end(syscall.SIGKILL)
	stop()
	disk.take(48)
	if _, errs, status := seisd(t, "serve", "--data", disk.data, "--http", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0"); status != 1 || !strings.Contains(errs, "is full") {
		t.Errorf("a start on the full disk: status %d, %s", status, errs)
	}
	disk.release()
	book.audit(serve(t, disk.data, nil, "--min-free-mib", "8"))
}

func TestFaultDataWaitOnAnOutsideServerWhileTheDiskIsFull(t *testing.T) {
	disk, book := mountSmallDisk(t), newLedger(t, 3)
	outside := startLoneServer(t, t.TempDir())
	daemon := serve(t, disk.data, nil, "--min-free-mib", "8", "--nats", outside.ClientURL(), "--stream-mib", "1")
	stream := stubbornClient(t, outside.ClientURL())
	stop := book.flow(stream, 8)
	book.awaitMore(500)
	disk.take(48)
	daemon.awaitReadiness(t, "the disk is full")
	waitUntil(t, "the full stream refuses a publisher", func() bool { return book.publish(t.Context(), stream, 100) != nil })
	disk.release()
	daemon.awaitReadiness(t, "")
	book.awaitMore(500)
	stop()
	book.audit(daemon)
}
