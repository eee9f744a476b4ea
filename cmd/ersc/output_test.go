//go:build unix

package main

import (
	"os"
	"os/exec"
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
		p.expectFailure(t, p.Wait(), "interrupted")
	}
}

func TestAFullDiskLeavesNothing(t *testing.T) {
	p := newProcess(t, t.TempDir())
	// A limit on the size of files fails a write just as a full disk does.
	p.Path, p.Args = "/bin/sh", []string{"sh", "-c", "trap '' XFSZ; ulimit -f 64; exec ersc convert mnist:test -o all.idx"}
	p.expectFailure(t, p.Run(), "cannot write all.idx")
}
