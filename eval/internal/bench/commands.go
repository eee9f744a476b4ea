//go:build unix

package main

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/ersc/ersc/datasets"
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
		unit := map[bool]float64{true: 1, false: 1024}[runtime.GOOS == "darwin"]
		w.peaks[line] = max(w.peaks[line], float64(c.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)*unit/1e6)
		return elapsed
	}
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

func measureCommands() []string {
	w := &workshop{folder: must(os.MkdirTemp("", "ersc-bench")), peaks: map[string]float64{}}
	defer os.RemoveAll(w.folder)
	must(exec.Command("go", "build", "-o", w.folder, "./cmd/ersc").Output())
	rows := []string{"| Measure, with `mnist-10` | Measured | Target |", "|---|---|---|"}
	row := func(measure, target, format string, args ...any) {
		rows = append(rows, fmt.Sprintf("| %s | %s | %s |", measure, fmt.Sprintf(format, args...), target))
	}

	compressOne, decompressOne := w.prepare(1)
	t := medians(w.timer(2, compressOne), w.timer(2, decompressOne))
	row("One image, start to exit", "under 0.3 s", "`compress` %.3f s, `decompress` %.3f s", t[0], t[1])

	compress, decompress := w.prepare(10_000)
	compressMany, decompressMany := w.prepare(100_000)
	for _, pair := range [][2]string{{compress, compressMany}, {decompress, decompressMany}} {
		name := "`" + strings.Fields(pair[0])[0] + "`, 100,000 images against 10,000"
		t = medians(w.timer(2, pair[0]), w.timer(2, pair[1]))
		row(name+": time", "at most 11 times", "%.2f s against %.2f s: %.1f times", t[1], t[0], t[1]/t[0])
		few, many := w.peaks[pair[0]], w.peaks[pair[1]]
		row(name+": peak memory", "at most 1.3 times, under 300 MB", "%.0f MB against %.0f MB: %.2f times", many, few, many/few)
	}

	for i, line := range []string{compress, compressMany} {
		t = medians(w.timer(1, line), w.timer(2, line))
		row("`compress`, two cores against one, "+[]string{"10,000", "100,000"}[i]+" images", "at least 1.7 times faster",
			"%.2f s against %.2f s: %.2f times faster", t[1], t[0], t[0]/t[1])
	}
	t = medians(w.timer(1, decompress), receiverNetworks())
	row("`decompress` against its networks alone, one core", "at most 1.5 times", "%.2f s against %.2f s: %.2f times", t[0], t[1], t[0]/t[1])
	t = medians(func() float64 { return w.transfer(0) }, func() float64 { return w.transfer(50 * time.Millisecond) })
	row("`send` to `receive`, 50 ms of delay each way against none", "at most 1.5 times", "%.2f s against %.2f s: %.2f times", t[1], t[0], t[1]/t[0])
	return rows
}

// receiverNetworks returns a measurement of the decoder and the estimator on
// 10,000 images, already loaded, in batches as the codec makes them.
func receiverNetworks() func() float64 {
	const images, batch = 10_000, 64
	bundle := must(models.Open(models.Default))
	estimator := must(bundle.Estimator(models.Contrastive))
	latent, side := make([]float32, batch*bundle.Manifest().LatentSize), make([]float32, batch*geometry(bundle).SideSize())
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

// transfer times the sender of the test set, through a relay on loopback that holds every byte back.
func (w *workshop) transfer(delay time.Duration) float64 {
	receiver := w.command(2, "receive --listen 127.0.0.1:0 --side 10000-side.idx -o received.idx --force")
	messages := bufio.NewReader(must(receiver.StderrPipe()))
	must(0, receiver.Start())
	_, address, _ := strings.Cut(strings.TrimSpace(must(messages.ReadString('\n'))), "listening on ")
	relay := must(net.Listen("tcp", "127.0.0.1:0"))
	defer relay.Close()
	go func() {
		near, far := must(relay.Accept()), must(net.Dial("tcp", address))
		go forward(near, far, delay)
		forward(far, near, delay)
	}()
	elapsed := seconds(func() { must(w.command(2, "send 10000.idx --to "+relay.Addr().String()).Output()) })
	must(io.Copy(io.Discard, messages))
	return must(elapsed, receiver.Wait())
}

func forward(to, from net.Conn, delay time.Duration) {
	type packet struct {
		data []byte
		due  time.Time
	}
	flight := make(chan packet, 1024)
	go func() {
		defer close(flight)
		for {
			data := make([]byte, 16<<10)
			n, err := from.Read(data)
			if flight <- (packet{data[:n], time.Now().Add(delay)}); err != nil {
				return
			}
		}
	}()
	defer to.Close()
	for p := range flight {
		time.Sleep(time.Until(p.due))
		if _, err := to.Write(p.data); err != nil {
			return
		}
	}
}
