//go:build unix

package main

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"time"

	"github.com/ersc/ersc/models"
)

func measureChecks() []string {
	const few, many = 10_000, 100_000
	w := newWorkshop()
	defer os.RemoveAll(w.folder)
	w.prepare(few)
	w.prepare(many)
	rows := []string{"| Bundle | ERS, s | Peak MB | Polar, s | Peak MB |", "|---|---|---|---|---|"}
	for _, name := range models.Names() {
		flags := "--feedback checks --model " + name + " --scheme "
		t := medians(w.transfer(few, flags+"ers", 0), w.transfer(few, flags+"polar", 0))
		memory := func(flags string) string {
			text := fmt.Sprintf("%.0f", w.peaks[fmt.Sprint(few, flags)])
			// The default, the one with the most candidates, and the one with the largest latent.
			if name == models.Default || name == "mnist-48" || name == "mnist-96" {
				w.transfer(many, flags, 0)()
				text += fmt.Sprintf(" (%.0f)", w.peaks[fmt.Sprint(many, flags)])
			}
			return text
		}
		rows = append(rows, fmt.Sprintf("| `%s` | %.1f | %s | %.1f | %s |", name, t[0], memory(flags+"ers"), t[1], memory(flags+"polar")))
	}
	t := medians(w.transfer(few, "--feedback ranked", 0), w.transfer(few, "--feedback checks", 0))
	return append(rows, "", fmt.Sprintf("With ERS, `%s` takes %.2f times as long with checks as with ranked feedback.", models.Default, t[1]/t[0]))
}

// transfer returns a measurement of the sender of some prepared images, through a relay on loopback that holds every byte back.
func (w *workshop) transfer(count int, flags string, delay time.Duration) func() float64 {
	return func() float64 {
		receiver := w.command(2, fmt.Sprintf("receive --listen 127.0.0.1:0 --side %d-side.idx -o received.idx --force", count))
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
		elapsed := seconds(func() { must(w.command(2, fmt.Sprintf("send %d.idx --to %v %s", count, relay.Addr(), flags)).Output()) })
		must(io.Copy(io.Discard, messages))
		must(0, receiver.Wait())
		w.notePeak(fmt.Sprint(count, flags), receiver)
		return elapsed
	}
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
			flight <- (packet{data[:n], time.Now().Add(delay)})
			if err != nil {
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
