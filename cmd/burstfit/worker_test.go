//go:build unix

package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gofrs/flock"
	"github.com/jackc/pgx/v5"

	"github.com/burstfit/burstfit/internal/testenv"
)

const queuePassword = "k33p-me-qu1et"

// startPostgres runs a server of the test's own on loopback.
func startPostgres(w week) (url string, restart func()) {
	initdb, err := exec.LookPath("initdb")
	if debian, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(debian) > 0 {
		initdb = debian[len(debian)-1]
	} else if err != nil {
		testenv.Missing(w.t, "PostgreSQL is not installed")
	}
	dir, err := os.MkdirTemp("", "burstfit-postgres-") // another user must be able to enter it
	w.must(err)
	w.t.Cleanup(func() { _ = os.RemoveAll(dir) })
	w.must(os.WriteFile(filepath.Join(dir, "password"), []byte(queuePassword), 0o644))

	// The server refuses to run as root.
	var as syscall.SysProcAttr
	if os.Geteuid() == 0 {
		nobody, err := user.Lookup("nobody")
		w.must(err)
		uid, _ := strconv.Atoi(nobody.Uid)
		gid, _ := strconv.Atoi(nobody.Gid)
		w.must(os.Chown(dir, uid, gid))
		as.Credential = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	}
	start := func(program string, args ...string) process {
		p := w.command(filepath.Join(filepath.Dir(initdb), program), args...)
		p.Dir, p.SysProcAttr = dir, &as
		p.Cancel = func() error { return p.Process.Signal(syscall.SIGQUIT) }
		w.must(p.Start())
		return p
	}
	w.finish(start("initdb", "-D", "data", "-U", "burstfit", "--pwfile", "password", "--auth", "scram-sha-256", "--no-sync", "--locale", "C", "-E", "UTF8"), 0)

	free, err := net.Listen("tcp", "127.0.0.1:0")
	w.must(err)
	w.must(free.Close())
	url = fmt.Sprintf("postgres://burstfit:%s@%s/postgres?sslmode=disable", queuePassword, free.Addr())
	var server process
	serve := func() {
		server = start("postgres", "-D", "data", "-h", "127.0.0.1", "-p", strconv.Itoa(free.Addr().(*net.TCPAddr).Port), "-k", "", "-F")
		w.awaitInDatabase(url, "SELECT true")
	}
	w.t.Cleanup(func() { _ = server.Wait() })
	serve()
	return url, func() {
		w.must(server.Process.Signal(syscall.SIGINT))
		w.finish(server, 0)
		serve()
	}
}

func (w week) awaitInDatabase(url, condition string) {
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(50 * time.Millisecond) {
		holds := false
		conn, err := pgx.Connect(w.t.Context(), url)
		if err == nil {
			err = errors.Join(conn.QueryRow(w.t.Context(), condition).Scan(&holds), conn.Close(w.t.Context()))
		}
		if holds {
			return
		}
		if time.Now().After(deadline) {
			w.t.Fatalf("%s: %v", condition, err)
		}
	}
}

// fleetWorker is a worker whose log is read as it comes.
type fleetWorker struct {
	process
	log *bufio.Scanner
}

func startWorker(w week, url string) fleetWorker {
	p := w.command("burstfit", "worker", "--jobs", "1", "--log-format", "json")
	p.Env, p.Dir, p.Stderr = append(os.Environ(), "BURSTFIT_QUEUE="+url), w.t.TempDir(), nil
	log, err := p.StderrPipe()
	w.must(err)
	w.must(p.Start())
	return fleetWorker{p, bufio.NewScanner(log)}
}

func (f fleetWorker) await(w week, message string) {
	for f.log.Scan() {
		var record struct{ Msg string }
		w.must(json.Unmarshal(f.log.Bytes(), &record))
		if f.stderr.WriteString(f.log.Text() + "\n"); record.Msg == message {
			return
		}
	}
	w.t.Fatalf("the worker never said %q:\n%s", message, f.stderr)
}

func TestAFleetGivesTheLocalResults(t *testing.T) {
	t.Parallel()
	w := newWeek(t, 4)
	url, restart := startPostgres(w)
	w.finish(w.start("run", "sites", "--out", "local"), exitPartly)

	// Both start at once on an empty database, so their migrations meet.
	doomed := startWorker(w, url)
	run := w.start("run", "sites", "--out", "fleet", "--queue", url, "--json", "--timeout", "5min")
	doomed.await(w, "started")
	survivor := startWorker(w, url)
	doomed.await(w, "computed") // the first of a site's four days
	w.must(doomed.Process.Kill())
	_ = doomed.Wait()
	_, states := w.outcomes(w.finish(run, exitPartly))
	if states["computed"]+states["unchanged"] != 12 || states["unchanged"] == 0 || states["failed"] != 1 {
		t.Errorf("the fleet's run: %v", states)
	}
	if !strings.Contains(run.stderr.String(), "its worker has gone") {
		t.Errorf("the run does not tell of the lost worker:\n%s", run.stderr)
	}
	w.same("the fleet's results", w.snapshot("fleet", false), w.snapshot("local", false))

	// The same jobs again are neither refused as duplicates nor redone, though the
	// database restarts while they wait.
	w.must(survivor.Process.Signal(syscall.SIGSTOP))
	again := w.start("run", "sites", "--out", "fleet", "--queue", url, "--json", "--timeout", "5min")
	w.awaitInDatabase(url, "SELECT count(*) = 3 FROM river_job WHERE state = 'available'")
	restart()
	w.must(survivor.Process.Signal(syscall.SIGCONT))
	if _, states := w.outcomes(w.finish(again, exitPartly)); !maps.Equal(states, map[string]int{"unchanged": 12, "failed": 1}) {
		t.Errorf("the fleet's second run: %v", states)
	}

	// A worker that is stopped hands its job back. The site's lock keeps it at that job.
	lock := flock.New(w.path("fleet/step/.lock"))
	w.must(lock.Lock())
	handed := w.start("run", "sites/step.yaml", "--out", "fleet", "--queue", url, "--timeout", "5min")
	w.awaitInDatabase(url, "SELECT state = 'running' FROM river_job ORDER BY id DESC LIMIT 1")
	w.must(survivor.Process.Signal(syscall.SIGTERM))
	survivor.await(w, "stopped")
	w.finish(survivor.process, exitDone)
	w.awaitInDatabase(url, "SELECT state = 'available' FROM river_job ORDER BY id DESC LIMIT 1")
	w.must(errors.Join(lock.Unlock(), handed.Process.Signal(syscall.SIGINT)))
	w.finish(handed, exitFailed)
	w.awaitInDatabase(url, "SELECT state = 'cancelled' FROM river_job ORDER BY id DESC LIMIT 1")

	idle := w.finish(w.start("run", "sites/step.yaml", "--out", "fleet", "--queue", url, "--timeout", "1s"), exitFailed)
	if !strings.Contains(idle.stderr.String(), "no worker finished the site") {
		t.Errorf("without workers: %s", idle.stderr)
	}

	for _, p := range []process{
		run, again, idle, doomed.process, survivor.process,
		w.finish(w.start("worker", "--queue", strings.Replace(url, queuePassword, queuePassword+"x", 1)), exitFailed),
		w.finish(w.start("worker", "--queue", strings.Replace(url, queuePassword, "a@b/"+queuePassword, 1)), exitUsage),
		w.finish(w.start("worker", "--queue", url+"x"), exitUsage),
		w.finish(w.start("worker", url), exitUsage),
		w.finish(w.start("run", "sites", url), exitUsage),
	} {
		if output := p.stdout.String() + p.stderr.String(); strings.Contains(output, queuePassword) {
			t.Errorf("%s shows the password:\n%s", p.Args[1], output)
		}
	}
}
