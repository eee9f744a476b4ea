package codec

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ersc/ersc/codec/ers"
	"github.com/ersc/ersc/internal/rangecode"
)

// proposalsOf digests every candidate that a file names, using no network.
func proposalsOf(data []byte, dims int) (string, error) {
	f, err := openFile(bytes.NewReader(data))
	if err != nil {
		return "", err
	}
	chunks, err := f.readChunks()
	if err != nil {
		return "", err
	}
	digest := sha256.New()
	for number, payload := range chunks {
		messages, err := parseChunk(f.Header, number*chunkGroups, chunkGroups, payload)
		if err != nil {
			return "", err
		}
		for i, m := range messages {
			batch := f.Options.forSlice(i%f.Slices).batch(number*chunkGroups*f.Slices+i, m.batch)
			for point := range batch.Points(priors[dims], m.index(0), m.end, m.stride) {
				fmt.Fprintln(digest, point)
			}
		}
	}
	return fmt.Sprintf("%x", digest.Sum(nil)[:8]), nil
}

// The golden files were written by a release, and are never regenerated. This test
// needs no cgo, and `make test-arm64` runs it under emulation.
func TestGoldenFilesParseToTheSameProposals(t *testing.T) {
	list, err := os.ReadFile("testdata/proposals.txt")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(list)) {
		name, want, _ := strings.Cut(strings.TrimSpace(line), " ")
		data, err := os.ReadFile(filepath.Join("testdata", name))
		if err != nil {
			t.Fatal(err)
		}
		if got, err := proposalsOf(data, 8); got != want || err != nil {
			t.Errorf("%s: proposals %s (%v), want %s", name, got, err, want)
		}
	}
}

// The two parties of this exchange use made-up weights, so it too needs no network.
func TestGoldenFeedback(t *testing.T) {
	for kind, want := range map[Feedback]string{PaperFeedback: "897da69984c3fa75", RankedFeedback: "978ccf86701835f0"} {
		sender, receiver, digest := newDialogue(kind), newDialogue(kind), sha256.New()
		for i := range uint64(300) {
			weights := make([]float32, 1+i)
			for c := range weights {
				weights[c] = float32(int(1) << ((uint64(c)*7 + i) % 13))
			}
			pick := i * i * 31 % (i + 1)
			asked := newQuestion(&message{end: i + 1, stride: 1, choice: pick}, nil)
			asking := newQuestion(&message{end: i + 1, stride: 1, choice: i / 2}, weights)
			for asking.open() {
				var out rangecode.Encoder
				receiver.report(&out, asking)
				report := out.Finish()
				sender.answer(&out, rangecode.NewDecoder(report), asked)
				answer := out.Finish()
				receiver.learn(rangecode.NewDecoder(answer), asking)
				fmt.Fprintln(digest, report, answer)
			}
			if asking.low != pick {
				t.Fatalf("%s: the receiver ends with candidate %d, want %d", kind, asking.low, pick)
			}
		}
		if got := fmt.Sprintf("%x", digest.Sum(nil)[:8]); got != want {
			t.Errorf("%s: digest %s, want %s", kind, got, want)
		}
	}
}

func validHeader() Header {
	options, _ := Options{}.Resolve()
	return Header{version, "0123456789ab", 2, 2, 1, options}
}

func TestHeadersPastTheLimitsAreRefused(t *testing.T) {
	for name, change := range map[string]func(*Header){
		"no images":       func(h *Header) { h.Images = 0 },
		"too many images": func(h *Header) { h.Images = math.MaxInt },
		"empty blocks":    func(h *Header) { h.ImagesPerBlock = 0 },
		"no slices":       func(h *Header) { h.Slices = 0 },
		"huge batch":      func(h *Header) { h.Options.BatchSize = ers.MaxBatchSize + 1 },
		"endless scoring": func(h *Header) { h.Options.HashBits = 1 },
		"too many drops":  func(h *Header) { h.Options.DropBits = 17 },
		"odd feedback":    func(h *Header) { h.Options.Feedback = "other" },
	} {
		h := validHeader()
		change(&h)
		if _, err := ReadHeader(bytes.NewReader(packFile(h, [][]byte{{1}}))); !errors.Is(err, ErrUnsupported) && !errors.Is(err, ErrDamaged) {
			t.Errorf("%s, in a file: %v", name, err)
		}
		var wire bytes.Buffer
		peer := newLink(&wire, 0)
		peer.prefix = []byte(linkMagic + "\x01")
		if err := peer.write(h.append(nil)); err != nil {
			t.Fatal(err)
		}
		if _, err := Accept(&wire, 0); !errors.Is(err, ErrUnsupported) {
			t.Errorf("%s, from a peer: %v", name, err)
		}
	}
	if got, err := ReadHeader(bytes.NewReader(packFile(validHeader(), [][]byte{{1}}))); got != validHeader() || err != nil {
		t.Errorf("the valid header reads as %+v, %v", got, err)
	}
}

func TestAdjustedTargetsAreWithinReach(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	options, _ := Options{}.Resolve()
	for block := range 60 {
		p := ers.StandardNormal(1 + block%maxBlockSize)
		for i := range p.Mu {
			p.Mu[i], p.Sigma[i] = 3*rng.NormFloat64(), math.Exp(2*rng.NormFloat64()-1)
		}
		adjust(p, options)
		target, err := ers.Gaussian(p, priors[p.Dim()])
		if err == nil {
			_, err = options.sampler().Select(options.shared(block), target)
		}
		if err != nil || adjust(p, options) {
			t.Errorf("%+v: %v, or adjusting again changes it", p, err)
		}
	}
}

func FuzzFile(f *testing.F) {
	f.Add(packFile(validHeader(), [][]byte{{0x5a, 0x80, 3}}))
	f.Fuzz(func(t *testing.T, data []byte) {
		if h, err := Verify(bytes.NewReader(data)); err == nil && h.check() != nil {
			t.Fatalf("accepted %+v", h)
		}
	})
}

// FuzzChunk reaches the parsers that a checksum shields from FuzzFile.
func FuzzChunk(f *testing.F) {
	f.Add(validHeader().append(nil), []byte{0x5a, 0x80, 3})
	f.Fuzz(func(t *testing.T, fields, payload []byte) {
		h, err := readFields(bytes.NewReader(fields))
		if err != nil || h.check() != nil {
			return
		}
		messages, _ := parseChunk(h, 0, 4, payload)
		for i, m := range messages {
			o := h.Options.forSlice(i % h.Slices)
			if n := m.candidates(); n < 1 || n > o.candidates() || m.index(n-1) >= o.BatchSize {
				t.Fatalf("%+v under %+v", m, o)
			}
			for _, talk := range []dialogue{paperDialogue{}, newRankedDialogue()} {
				q, in := newQuestion(&m, nil), rangecode.NewDecoder(payload)
				for q.open() {
					talk.learn(in, q)
				}
				if q.low >= m.candidates() {
					t.Fatalf("feedback led to candidate %d of %d", q.low, m.candidates())
				}
			}
		}
	})
}
