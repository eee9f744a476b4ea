package onnx

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

const encoderPath = "../../models/bundles/mnist-10/encoder.onnx"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestDeclared(t *testing.T) {
	file := must(os.ReadFile(encoderPath))
	latent := []int{Dynamic, 4}
	want := Declaration{10, []Port{{"source", true, []int{Dynamic, 1, 28, 28}}}, []Port{{"mean", true, latent}, {"logvar", true, latent}}, nil}
	if got := must(Declared(file)); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
	for _, bad := range [][]byte{nil, file[:len(file)/2], []byte("<html>")} {
		if _, err := Declared(bad); !errors.Is(err, ErrNotONNX) {
			t.Errorf("%d bytes: %v", len(bad), err)
		}
	}
}

func FuzzDeclared(f *testing.F) {
	f.Add([]byte("\x08\x0a\x3a\x11\x62\x0f\x0a\x01y\x12\x0a\x0a\x08\x08\x01\x12\x04\x0a\x02\x08\x04"))
	f.Fuzz(func(t *testing.T, file []byte) {
		if d, err := Declared(file); err == nil && len(d.Outputs) == 0 {
			t.Fatal("a model without outputs was accepted")
		}
	})
}

func TestAGraphChecksItsTensors(t *testing.T) {
	g := &Graph{Name: "g", Path: encoderPath, Inputs: []string{"source"}, Outputs: []string{"mean", "logvar"}}
	blank := Tensor{[]int{1, 1, 28, 28}, make([]float32, 784)}
	failure := func(shape []int, input Tensor) string {
		_, err := g.Run(shape, input)
		return fmt.Sprint(err)
	}
	for want, got := range map[string]string{
		"<nil>":             failure([]int{1, 4}, blank),
		"not float32 [1 5]": failure([]int{1, 5}, blank),
		"whole images":      failure([]int{1, 4}, Tensor{blank.Shape, blank.Data[1:]}),
	} {
		if !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	if err := g.Close(); err != nil || !strings.Contains(failure([]int{1, 4}, blank), "closed") {
		t.Errorf("closing gave %v, or the graph still runs", err)
	}
}

func TestTooOldALibraryIsExplained(t *testing.T) {
	err := explainOpen("lib.so", errors.New("Platform-specific initialization failed: Error setting ORT API base: 2"))
	if !errors.Is(err, errTooOld) {
		t.Error(err)
	}
}

func archives() map[string][]byte {
	var wheel, tarball bytes.Buffer
	zipper := zip.NewWriter(&wheel)
	must(must(zipper.Create("dir/lib")).Write([]byte("library")))
	must(0, zipper.Close())
	packer := gzip.NewWriter(&tarball)
	tarer := tar.NewWriter(packer)
	must(0, tarer.WriteHeader(&tar.Header{Name: "dir/lib", Size: 7}))
	must(tarer.Write([]byte("library")))
	must(0, errors.Join(tarer.Close(), packer.Close()))
	return map[string][]byte{"wheel": wheel.Bytes(), "tarball": tarball.Bytes()}
}

func TestFetchKeepsOnlyAVerifiedLibrary(t *testing.T) {
	for kind, archive := range archives() {
		path, cache := filepath.Join(t.TempDir(), kind), t.TempDir()
		must(0, os.WriteFile(path, archive, 0o666))
		good := source{[]string{"cp", path, "."}, fmt.Sprintf("%x", sha256.Sum256(archive)), map[string]string{"dir/lib": "lib"}}
		tampered, missing := good, good
		tampered.sha256, missing.command = "0", []string{"ersc-no-such-tool"}

		err := fetch(cache, []source{missing, tampered}, io.Discard)
		if err == nil || !strings.Contains(err.Error(), "SHA-256") || len(must(os.ReadDir(cache))) != 0 {
			t.Errorf("%s, tampered: %v, or files were left", kind, err)
		}
		must(0, fetch(cache, []source{missing, tampered, good}, io.Discard))
		if got := must(os.ReadFile(filepath.Join(cache, "lib"))); string(got) != "library" || len(must(os.ReadDir(cache))) != 1 {
			t.Errorf("%s: got %q, or other files too", kind, got)
		}
	}
}
