package main

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/cobra"

	"github.com/ersc/ersc/models"
)

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"ersc": main}) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func exitCode(err error) int {
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode()
	}
	return map[bool]int{true: 0, false: -1}[err == nil]
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			runtime, err := models.Runtime()
			env.Setenv("ERSC_ONNXRUNTIME", runtime.Path)
			return err
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"fails": fails, "damage": damage},
	})
}

// fails CODE TEXT ARG... runs ersc, which must exit with the code, print one line
// that holds the text, and leave the folder as it was.
func fails(ts *testscript.TestScript, _ bool, args []string) {
	list := func() string { return strings.Join(must(filepath.Glob(ts.MkAbs("*"))), " ") }
	before := list()
	code, message := exitCode(ts.Exec("ersc", args[2:]...)), ts.ReadFile("stderr")
	if strconv.Itoa(code) != args[0] || strings.Count(message, "\n") != 1 || !strings.Contains(message, args[1]) || list() != before {
		ts.Fatalf("exit code %d and the message %q, or files were left", code, message)
	}
}

// damage FROM TO copies a file, with one bit flipped near its end.
func damage(ts *testscript.TestScript, _ bool, args []string) {
	data := []byte(ts.ReadFile(args[0]))
	data[len(data)-6] ^= 1
	ts.Check(os.WriteFile(ts.MkAbs(args[1]), data, 0o666))
}

func TestEveryCommandHasAnExample(t *testing.T) {
	var visit func(c *cobra.Command)
	visit = func(c *cobra.Command) {
		if !strings.Contains(c.Example, c.CommandPath()) {
			t.Errorf("%s has no example", c.CommandPath())
		}
		for _, child := range c.Commands() {
			if c.Name() != "completion" {
				visit(child)
			}
		}
	}
	visit(newRoot())
}

// A process is a running ersc.
type process struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
}

// stopIgnoring keeps the signals that this process inherited as ignored, as under nohup, from being ignored
// by its children too. A signal that is caught here has its default action there.
var stopIgnoring = sync.OnceFunc(func() {
	for _, s := range []os.Signal{os.Interrupt, syscall.SIGHUP} {
		if signal.Ignored(s) {
			signal.Notify(make(chan os.Signal, 1), s)
		}
	}
})

func newProcess(t *testing.T, folder string, args ...string) *process {
	stopIgnoring()
	p := &process{Cmd: exec.CommandContext(t.Context(), "ersc", args...)}
	p.Dir, p.Stdout, p.Stderr = folder, &p.stdout, &p.stderr
	return p
}

// expectFailure checks that a process failed with the text, and left its folder empty.
func (p *process) expectFailure(t *testing.T, err error, text string) {
	t.Helper()
	if left := must(os.ReadDir(p.Dir)); exitCode(err) != exitFailure || !strings.Contains(p.stderr.String(), text) || len(left) > 0 {
		t.Errorf("%v, %q, and the files %v; want %q", err, p.stderr.String(), left, text)
	}
}
