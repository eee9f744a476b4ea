//go:build unix

// Command bench measures ersc's speed and memory in one run, and writes the figures
// into docs/performance.md. Run it with "make bench", on a machine that is otherwise idle.
// "make bench AGAINST=COMMIT" compares the working tree with a commit instead.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/ersc/ersc/models"
)

const (
	page     = "docs/performance.md"
	plotFile = "docs/img/search-time.png"

	// repeats is how often each figure is measured. The median counts.
	repeats = 5
)

// must ends the run at an error, as no figure would mean anything after one.
func must[T any](value T, err error) T {
	if err != nil {
		log.Panic(err)
	}
	return value
}

func main() {
	python := flag.String("python", "python3", "a Python that has NumPy and PyTorch")
	only := flag.String("only", "", "measure just the sections whose names match this regular expression")
	against := flag.String("against", "", "print a comparison with this `commit`, of release 1.1 or later, and leave the page alone")
	flag.Parse()
	if *against != "" {
		fmt.Println(strings.Join(compareWith(*against), "\n"))
		return
	}
	text := string(must(os.ReadFile(page)))
	// The commands go first: a child's peak memory counts this process's at the time.
	for _, section := range []struct {
		name    string
		measure func() []string
	}{
		{"commands", measureCommands},
		{"checks", measureChecks},
		{"search", func() []string { return measureSearch(*python) }},
		{"python", func() []string { return measurePython(*python) }},
		{"slowest", measureSlowest},
		{"scaling", measureScaling},
		{"machine", describeMachine},
	} {
		if !must(regexp.MatchString(*only, section.name)) {
			continue
		}
		body := strings.Join(section.measure(), "\n")
		fmt.Printf("%s\n\n", body)
		begin, end := "<!-- begin "+section.name+" -->\n", "<!-- end "+section.name+" -->"
		before, rest, opened := strings.Cut(text, begin)
		_, after, closed := strings.Cut(rest, end)
		if !opened || !closed {
			log.Fatalf("%s lacks the marks of the section %q; put them back", page, section.name)
		}
		text = before + begin + body + "\n" + end + after
		must(0, os.WriteFile(page, []byte(text), 0o666))
	}
}

func describeMachine() []string {
	processor := "an unknown processor"
	if info, err := os.ReadFile("/proc/cpuinfo"); err == nil {
		if match := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info); match != nil {
			processor = string(match[1])
		}
	}
	return []string{fmt.Sprintf("Hardware: %s, %d cores, %s/%s. Software: %s, ONNX Runtime %s.",
		processor, runtime.NumCPU(), runtime.GOOS, runtime.GOARCH, runtime.Version(), must(models.Runtime()).Version)}
}

// medians takes each measurement in turn, several times over, so that a drift in
// the machine's speed falls on all alike.
func medians(measures ...func() float64) []float64 {
	all := make([][]float64, len(measures))
	for range repeats {
		for i, measure := range measures {
			all[i] = append(all[i], measure())
		}
	}
	middles := make([]float64, len(measures))
	for i, values := range all {
		middles[i] = slices.Sorted(slices.Values(values))[repeats/2]
	}
	return middles
}

func seconds(work func()) float64 {
	start := time.Now()
	work()
	return time.Since(start).Seconds()
}
