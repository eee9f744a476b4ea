//go:build unix

package main

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/ersc/ersc/datasets"
	"github.com/ersc/ersc/internal/pixels"
	"github.com/ersc/ersc/models"
)

// A workshop is a scratch folder with the program and its inputs.
type workshop struct {
	folder string
	peaks  map[string]float64 // each command's greatest memory, in MB
}

func (w *workshop) command(cores int, line string) *exec.Cmd {
	words := append([]string{filepath.Join(w.folder, "ersc")}, strings.Fields(line)...)
	// GOMAXPROCS alone would let Go code run on a second core during a call into C.
	if _, err := exec.LookPath("taskset"); err == nil && cores == 1 {
		words = append([]string{"taskset", "-c", "0"}, words...)
	}
	c := exec.Command(words[0], words[1:]...)
	c.Dir, c.Env = w.folder, append(os.Environ(), "GOMAXPROCS="+strconv.Itoa(cores))
	return c
}

// timer returns a measurement of a command, from its start to its exit.
func (w *workshop) timer(cores int, line string) func() float64 {
	return func() float64 {
		c := w.command(cores, line+" --force")
		elapsed := seconds(func() { must(c.Output()) })
		w.notePeak(line, c)
		return elapsed
	}
}

func (w *workshop) notePeak(name string, ended *exec.Cmd) {
	unit := map[bool]float64{true: 1, false: 1024}[runtime.GOOS == "darwin"]
	w.peaks[name] = max(w.peaks[name], float64(ended.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)*unit/1e6)
}

// prepare writes count test images, going round the set as often as it takes, and their side.
func (w *workshop) prepare(count int) (compress, decompress string) {
	file := must(os.Create(filepath.Join(w.folder, fmt.Sprint(count, ".idx"))))
	out := must(datasets.NewWriter(file, datasets.IDX, must(datasets.MNIST(datasets.Options{})).Shape(), count))
	for left := count; left > 0; left -= 10_000 {
		must(io.Copy(out, must(datasets.MNIST(datasets.Options{Limit: left}))))
	}
	must(must(0, out.Close()), file.Close())
	w.timer(2, fmt.Sprintf("side %d.idx -o %[1]d-side.idx", count))()
	return fmt.Sprintf("compress %d.idx -o %[1]d.ers", count), fmt.Sprintf("decompress %d.ers --side %[1]d-side.idx -o %[1]d-out.idx", count)
}

func newWorkshop() *workshop {
	w := &workshop{folder: must(os.MkdirTemp("", "ersc-bench")), peaks: map[string]float64{}}
	w.build(".")
	return w
}

func (w *workshop) build(source string) {
	must(exec.Command("go", "build", "-C", source, "-o", w.folder, "./cmd/ersc", "./"+timingPackage).Output())
}

func measureCommands() []string {
	w := newWorkshop()
	defer os.RemoveAll(w.folder)
	rows := []string{"| With `mnist-10` | Images | One core | Two cores | Peak memory |", "|---|---|---|---|---|"}
	addRows := func(images string, lines ...string) {
		for _, line := range lines {
			t := medians(w.timer(1, line), w.timer(2, line))
			rows = append(rows, fmt.Sprintf("| `%s` | %s | %.2f s | %.2f s | %.0f MB |", strings.Fields(line)[0], images, t[0], t[1], w.peaks[line]))
		}
	}
	compress, decompress := w.prepare(10_000)
	compressMany, decompressMany := w.prepare(100_000)
	addRows("10,000", compress, decompress)
	addRows("100,000", compressMany, decompressMany)
	alone := medians(w.timer(1, decompress), receiverNetworks())
	delayed := medians(w.transfer(10_000, "--feedback ranked", 50*time.Millisecond), w.transfer(10_000, "--feedback ranked", 0))
	return append(rows, "", fmt.Sprintf("`decompress` takes %.2f times as long as its networks alone. "+
		"A delay of 50 ms each way makes a transfer with ranked feedback take %.2f times as long.", alone[0]/alone[1], delayed[0]/delayed[1]))
}

// receiverNetworks returns a measurement of the decoder and the estimator on
// 10,000 images, already loaded, in batches as the codec makes them.
func receiverNetworks() func() float64 {
	const images, batch = 10_000, 64
	bundle := must(models.Open(models.Default))
	estimator := must(bundle.Estimator(models.Contrastive))
	latent, side := make([]float32, batch*bundle.Manifest().LatentSize), make([]float32, batch*pixels.GeometryOf(bundle).SideSize())
	run := func() {
		must(bundle.Decode(latent, side))
		must(estimator.LogRatio(latent, side, batch))
	}
	run()
	return func() float64 {
		return seconds(func() {
			for range images / batch {
				run()
			}
		}) * images / (images / batch * batch)
	}
}
