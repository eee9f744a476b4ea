package main

import (
	"bufio"
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"io"
	"math"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// listen starts a receiver on a free loopback port. Its wait function collects its messages.
func listen(t *testing.T, args ...string) (p *process, address string, wait func() error) {
	return listenWith(t, embeddedSet, args...)
}

func listenWith(t *testing.T, side string, args ...string) (p *process, address string, wait func() error) {
	p = newProcess(t, t.TempDir(), append([]string{"receive", "--listen", ":0", "--side", side, "-o", "out.idx"}, args...)...)
	p.Stderr = nil
	messages := bufio.NewReader(must(p.StderrPipe()))
	must(0, p.Start())
	for found := false; !found; {
		_, address, found = strings.Cut(strings.TrimSpace(must(messages.ReadString('\n'))), "listening on ")
	}
	if !strings.HasPrefix(address, loopback+":") {
		t.Fatalf("it listens on %s", address)
	}
	return p, address, func() error {
		must(io.Copy(&p.stderr, messages))
		return p.Wait()
	}
}

func send(t *testing.T, address string, args ...string) *process {
	return newProcess(t, t.TempDir(), append([]string{"send", "mnist:test", "--to", address}, args...)...)
}

func parse(p *process) (figures traffic) {
	must(0, json.Unmarshal(p.stdout.Bytes(), &figures))
	return figures
}

func TestTwoProcessesAgreeWithEvalAndWithAFile(t *testing.T) {
	const limit = "--limit=3001"
	folder := t.TempDir()
	must(0, newProcess(t, folder, "compress", "mnist:test", limit, "-o", "a.ers").Run())
	must(0, newProcess(t, folder, "decompress", "a.ers", "--side", "mnist:test", limit, "-o", "a.idx").Run())
	for _, feedback := range feedbackNames {
		receiver, address, wait := listen(t, limit, "--json")
		sender, evaluation := send(t, address, limit, "--json", "--feedback", feedback), newProcess(t, folder, "eval", limit, "--json", "--feedback", feedback)
		if sent, received := sender.Run(), wait(); sent != nil || received != nil || evaluation.Run() != nil {
			t.Fatal(sender.stderr.String(), receiver.stderr.String(), evaluation.stderr.String())
		}
		got, want := parse(sender), parse(evaluation)
		if got != parse(receiver) || got.TLSForwardBytes != 0 || math.Abs(got.BitsPerImage/want.BitsPerImage-1) > 0.02 ||
			math.Abs(got.FeedbackBitsPerImage-want.FeedbackBitsPerImage) > 0.05 {
			t.Errorf("%s: the sender says %+v, the receiver %+v, and eval %+v", feedback, got, parse(receiver), want)
		}
		if !bytes.Equal(must(os.ReadFile(filepath.Join(receiver.Dir, "out.idx"))), must(os.ReadFile(filepath.Join(folder, "a.idx")))) {
			t.Errorf("%s: other images than from a file", feedback)
		}
	}
}

func TestTheHandshakeTellsBothEnds(t *testing.T) {
	for want, args := range map[string][]string{"wrong bundle": {"--limit=10", "--model=mnist-24"}, "but the sender coded 10": {"--limit=11"}} {
		receiver, address, wait := listen(t, args...)
		sender := send(t, address, "--limit=10")
		sender.expectFailure(t, sender.Run(), want)
		receiver.expectFailure(t, wait(), want)
	}
}

func TestALinkTakesSideImages(t *testing.T) {
	folder := t.TempDir()
	model, sides := filepath.Join(folder, "model"), filepath.Join(folder, "sides.idx")
	must(0, newProcess(t, folder, "models", "export", "mnist-10", model).Run())
	must(0, newProcess(t, folder, "side", "mnist:test", "--limit=30", "-o", sides).Run())
	var manifest map[string]any
	must(0, json.Unmarshal(must(os.ReadFile(filepath.Join(model, "manifest.json"))), &manifest))
	delete(manifest, "side")
	manifest["format_version"], manifest["side_image"] = 3, map[string]int{"channels": 1, "height": 14, "width": 14}
	must(0, os.WriteFile(filepath.Join(model, "manifest.json"), must(json.Marshal(manifest)), 0o666))
	must(0, newProcess(t, folder, "compress", "mnist:test", "--limit=30", "--model", model, "-o", "a.ers").Run())
	must(0, newProcess(t, folder, "decompress", "a.ers", "--model", model, "--side", sides, "-o", "a.idx").Run())

	receiver, address, wait := listenWith(t, sides, "--model", model)
	sender := send(t, address, "--limit=30", "--model", model)
	if sent, received := sender.Run(), wait(); sent != nil || received != nil {
		t.Fatal(sender.stderr.String(), receiver.stderr.String())
	}
	if !bytes.Equal(must(os.ReadFile(filepath.Join(receiver.Dir, "out.idx"))), must(os.ReadFile(filepath.Join(folder, "a.idx")))) {
		t.Error("other images than from a file")
	}
	// Whole images are not side images, and that is known before any sender comes.
	early := newProcess(t, t.TempDir(), "receive", "--listen", ":0", "--model", model, "--side", filepath.Join(folder, "a.idx"), "-o", "out.idx")
	early.expectFailure(t, early.Run(), "takes side images of 14x14")
}

func TestAReceiverOnALinkNoticesTransposedSideInformation(t *testing.T) {
	receiver, address, wait := listen(t, "--limit=2", "--transpose")
	if sent, received := send(t, address, "--limit=2").Run(), wait(); sent != nil || received != nil || !strings.Contains(receiver.stderr.String(), "leave --transpose out") {
		t.Error(sent, received, receiver.stderr.String())
	}
}

func TestStrangersNeitherEndNorBlockAReceiver(t *testing.T) {
	receiver, address, wait := listen(t, "--limit=10", "--timeout=0")
	for range 100 { // more idle ones than it keeps
		defer must(net.Dial("tcp", address)).Close()
	}
	for _, greeting := range []string{"", "GET / HTTP/1.1\r\n\r\n", "ERL\x01\xfe\xff\xff\xff\xff\x7f"} {
		conn := must(net.Dial("tcp", address))
		must(io.WriteString(conn, greeting))
		must(0, conn.(*net.TCPConn).CloseWrite())
		_, _ = io.Copy(io.Discard, conn) // until it is turned away, perhaps by a reset
		conn.Close()
	}
	sender := send(t, address, "--limit=10")
	if sent, received := sender.Run(), wait(); sent != nil || received != nil {
		t.Fatal(sender.stderr.String(), receiver.stderr.String())
	}
	for _, want := range []string{"hung up", "not ersc's", "the limit", "wrote 10 images"} {
		if !strings.Contains(receiver.stderr.String(), want) {
			t.Errorf("%q is not in %q", want, receiver.stderr.String())
		}
	}
}

func TestASenderWaitsForAReceiverThatIsStarting(t *testing.T) {
	free := must(net.Listen("tcp", loopback+":0"))
	address := free.Addr().String()
	must(0, free.Close())
	impatient := send(t, address, "--limit=10", "--timeout=200ms")
	impatient.expectFailure(t, impatient.Run(), "start ersc receive there first")

	sender := send(t, address, "--limit=10")
	must(0, sender.Start())
	time.Sleep(500 * time.Millisecond)
	receiver, _, wait := listen(t, "--limit=10", "--listen", address)
	if sent := sender.Wait(); sent != nil || wait() != nil {
		t.Fatal(sender.stderr.String(), receiver.stderr.String())
	}
}

func TestASenderKilledHalfWayLeavesNoOutput(t *testing.T) {
	receiver, address, wait := listen(t)
	relay := must(net.Listen("tcp", loopback+":0"))
	defer relay.Close()
	sender := send(t, relay.Addr().String(), "--feedback=none")
	must(0, sender.Start())
	from, to := must(relay.Accept()), must(net.Dial("tcp", address))
	defer from.Close()
	go io.Copy(from, to)
	must(io.CopyN(to, from, 6000))
	must(0, sender.Process.Kill())
	to.Close()
	receiver.expectFailure(t, wait(), "the connection failed")
	if sender.Wait() == nil {
		t.Error("the sender had finished")
	}
}

// identity writes a self-signed certificate for loopback, and its key.
func identity(t *testing.T) (certificate, key string) {
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{IPAddresses: []net.IP{net.ParseIP(loopback)}, NotAfter: time.Now().Add(time.Hour)}
	write := func(kind string, der []byte) string {
		path := filepath.Join(t.TempDir(), "pem")
		must(0, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
		return path
	}
	return write("CERTIFICATE", must(x509.CreateCertificate(rand.Reader, template, template, public, private))),
		write("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(private)))
}

func TestMutualTLS(t *testing.T) {
	receiverCert, receiverKey := identity(t)
	senderCert, senderKey := identity(t)
	strangerCert, strangerKey := identity(t)
	receiver, address, wait := listen(t, "--limit=10", "--cert", receiverCert, "--key", receiverKey, "--ca", senderCert)
	for _, args := range [][]string{
		{"--cert", strangerCert, "--key", strangerKey, "--ca", receiverCert},
		{"--cert", senderCert, "--key", senderKey, "--ca", strangerCert},
		{},
	} {
		stranger := send(t, address, append(args, "--limit=10")...)
		stranger.expectFailure(t, stranger.Run(), "ersc: ")
	}
	sender := send(t, address, "--limit=10", "--json", "--cert", senderCert, "--key", senderKey, "--ca", receiverCert)
	if sent, received := sender.Run(), wait(); sent != nil || received != nil || parse(sender).TLSForwardBytes == 0 {
		t.Fatal(sender.stderr.String(), receiver.stderr.String())
	}
	if strings.Count(receiver.stderr.String(), "TLS handshake failed") != 3 {
		t.Errorf("the receiver says %q", receiver.stderr.String())
	}
}

// This tests the rule alone, so that nothing is ever bound beyond loopback.
func TestOnlyLoopbackIsOpenByDefault(t *testing.T) {
	for address, want := range map[string]bool{
		"": false, "7000": false, ":7000": false, "localhost:7000": false, "127.0.0.2:1": false, "[::1]:1": false,
		"0.0.0.0:7000": true, "[::]:7000": true, "192.0.2.1": true, "host.invalid:1": true,
	} {
		host, _, err := splitAddress(address)
		if err != nil || new(network).exposed(host) != want || (&network{insecure: true}).exposed(host) || (&network{certificate: "c"}).exposed(host) {
			t.Errorf("%q: %v, or it is misjudged", address, err)
		}
	}
}
