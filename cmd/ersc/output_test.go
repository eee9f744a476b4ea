//go:build unix

package main

import (
	"errors"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestAnInterruptLeavesNothing(t *testing.T) {
	images := must(exec.Command("ersc", "convert", "mnist:test", "-o", "-").Output())
	for _, args := range [][]string{{"compress", "-", "-o", "out.ers"}, {"convert", "-", "-o", "folder"}} {
		p := newProcess(t, t.TempDir(), args...)
		// The input stalls half way, so that the command is sure to be at work.
		stdin := must(p.StdinPipe())
		must(0, p.Start())
		must(stdin.Write(images[:500_000]))
		for len(must(os.ReadDir(p.Dir))) == 0 {
			time.Sleep(time.Millisecond)
		}
		must(0, p.Process.Signal(os.Interrupt))
		// Only a command that dies of the signal stops a shell's loop.
		err := p.Wait()
		if left := must(os.ReadDir(p.Dir)); p.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGINT || len(left) > 0 {
			t.Errorf("%v, %q, and the files %v", err, p.stderr.String(), left)
		}
	}
}

func TestAHangUpEndsACommandUnlessItIsIgnored(t *testing.T) {
	images := must(exec.Command("ersc", "convert", "mnist:test", "--limit=700", "-o", "-").Output())
	for _, ignored := range []bool{true, false} {
		p := newProcess(t, t.TempDir(), "convert", "-", "-o", "out.npy")
		if ignored {
			p.Path, p.Args = "/bin/sh", []string{"sh", "-c", "trap '' HUP; exec ersc convert - -o out.npy"}
		}
		stdin := must(p.StdinPipe())
		must(0, p.Start())
		must(stdin.Write(images[:500_000]))
		must(0, p.Process.Signal(syscall.SIGHUP))
		if !ignored {
			p.expectFailure(t, p.Wait(), "interrupted")
			continue
		}
		must(stdin.Write(images[500_000:]))
		if err := errors.Join(stdin.Close(), p.Wait()); err != nil {
			t.Errorf("%v, and %q", err, p.stderr.String())
		}
	}
}

func TestAFullDiskLeavesNothing(t *testing.T) {
	p := newProcess(t, t.TempDir())
	// A limit on the size of files fails a write just as a full disk does.
	p.Path, p.Args = "/bin/sh", []string{"sh", "-c", "trap '' XFSZ; ulimit -f 64; exec ersc convert mnist:test -o all.idx"}
	p.expectFailure(t, p.Run(), "cannot write all.idx")
}

func TestAClosedPipeLeavesNoDraft(t *testing.T) {
	reader, closed, err := os.Pipe()
	must(0, errors.Join(err, reader.Close()))
	defer closed.Close()
	// Each warns of the transposed images while it is at work.
	for _, args := range []string{"convert mnist:test --limit 20 --transpose -o out.npy", "compress mnist:test --limit 20 --transpose -o out.ers"} {
		p := newProcess(t, t.TempDir(), strings.Fields(args)...)
		p.Stderr = closed
		if err, left := p.Run(), must(os.ReadDir(p.Dir)); err != nil || len(left) != 1 || !strings.HasSuffix(args, left[0].Name()) {
			t.Errorf("%s: %v, and the files %v", args, err, left)
		}
	}
	p := newProcess(t, t.TempDir(), "convert", "mnist:test", "--limit", "20", "-o", "-")
	p.Stdout = closed
	if err := p.Run(); exitCode(err) != exitPipe || p.stderr.Len() > 0 {
		t.Errorf("a closed standard output: %v, and %q", err, p.stderr.String())
	}
}
