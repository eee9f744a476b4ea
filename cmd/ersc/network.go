package main

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"

	"github.com/ersc/ersc/codec"
)

const (
	loopback    = "127.0.0.1"
	defaultPort = "7337"
)

// A network holds the flags that send and receive share.
type network struct {
	certificate, key, authority string
	insecure, asJSON            bool
	timeout                     time.Duration
}

func (n *network) define(c *cobra.Command) {
	flags := c.Flags()
	flags.StringVar(&n.certificate, "cert", "", "this end's certificate `file` (PEM), for mutual TLS")
	flags.StringVar(&n.key, "key", "", "`file` of its private key")
	flags.StringVar(&n.authority, "ca", "", "`file` of the certificates that may vouch for the other end")
	flags.BoolVar(&n.insecure, "insecure", false, "allow plain TCP beyond this computer")
	c.MarkFlagsRequiredTogether("cert", "key", "ca")
	c.MarkFlagsMutuallyExclusive("cert", "insecure")
	flags.DurationVar(&n.timeout, "timeout", 30*time.Second, "how long to wait for a connected peer's next frame; 0 is for ever")
	jsonFlag(c, &n.asJSON)
}

// splitAddress takes HOST:PORT, and fills in whichever is left out.
func splitAddress(address string) (host, port string, err error) {
	if _, err := strconv.Atoi(address); err == nil {
		address = ":" + address
	}
	if host, port, err = net.SplitHostPort(address); err != nil {
		host, port = strings.Trim(address, "[]"), defaultPort
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil || strings.Contains(host, "/") {
		return "", "", usagef("%q is not an address; give HOST:PORT", address)
	}
	return cmp.Or(host, loopback), port, nil
}

// exposed reports whether plain TCP at a host would reach beyond this computer
// without the user having allowed it. It looks nothing up.
func (n *network) exposed(host string) bool {
	return n.certificate == "" && !n.insecure && host != "localhost" && !net.ParseIP(host).IsLoopback()
}

// tlsConfig returns the configuration of either end, or nil for plain TCP.
func (n *network) tlsConfig(peer string) (*tls.Config, error) {
	if n.certificate == "" {
		return nil, nil
	}
	pair, err := tls.LoadX509KeyPair(n.certificate, n.key)
	if err != nil {
		return nil, fmt.Errorf("cannot load --cert and --key (%w); give a PEM certificate and its key", err)
	}
	pem, err := readFile(n.authority)
	if err != nil {
		return nil, err
	}
	trusted := x509.NewCertPool()
	if !trusted.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("%s holds no certificate; give --ca a PEM file", n.authority)
	}
	return &tls.Config{
		Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS13, ServerName: peer,
		RootCAs: trusted, ClientCAs: trusted, ClientAuth: tls.RequireAndVerifyClientCert, SessionTicketsDisabled: true,
	}, nil
}

// A socket counts the bytes of a TCP connection, under any TLS.
type socket struct {
	net.Conn
	read, written atomic.Int64
}

func (s *socket) Read(p []byte) (int, error) {
	n, err := s.Conn.Read(p)
	s.read.Add(int64(n))
	return n, err
}

func (s *socket) Write(p []byte) (int, error) {
	n, err := s.Conn.Write(p)
	s.written.Add(int64(n))
	return n, err
}

// A countingListener accepts sockets.
type countingListener struct{ net.Listener }

func (l countingListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return &socket{Conn: conn}, nil
}

// socketOf returns the socket that a connection is, or that lies under its TLS.
func socketOf(conn net.Conn) *socket {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	return conn.(*socket)
}

type traffic struct {
	Images               int     `json:"images"`
	ForwardBytes         int64   `json:"forward_bytes"`
	BackwardBytes        int64   `json:"backward_bytes"`
	BitsPerImage         float64 `json:"bits_per_image"`
	FeedbackBitsPerImage float64 `json:"feedback_bits_per_image"`
	TLSForwardBytes      int64   `json:"tls_forward_bytes"`
	TLSBackwardBytes     int64   `json:"tls_backward_bytes"`
}

// report prints what crossed. What the socket carried beyond the codec's bytes is TLS's.
func (n *network) report(to *os.File, stats codec.Stats, forward, backward int64) error {
	t := traffic{
		stats.Images, stats.ForwardBytes, stats.BackwardBytes,
		bitsPerImage(stats.ForwardBytes, stats.Images), bitsPerImage(stats.BackwardBytes, stats.Images),
		forward - stats.ForwardBytes, backward - stats.BackwardBytes,
	}
	if n.asJSON {
		return writeJSON(to, t)
	}
	text := fmt.Sprintf("%s: forward %.2f bits per image (%d bytes), backward %.2f bits per image (%d bytes)",
		countImages(t.Images), t.BitsPerImage, t.ForwardBytes, t.FeedbackBitsPerImage, t.BackwardBytes)
	if n.certificate != "" {
		text += fmt.Sprintf("; TLS added %d bytes forward and %d backward", t.TLSForwardBytes, t.TLSBackwardBytes)
	}
	_, err := fmt.Fprintln(to, text)
	return err
}
