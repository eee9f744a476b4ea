//go:build cgo

package codec_test

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ersc/ersc/codec"
	"github.com/ersc/ersc/datasets"
	"github.com/ersc/ersc/models"
)

// Each golden file has the sheet that its release drew of its first images.
func TestGoldenFilesDecodeToTheSamePictures(t *testing.T) {
	files := must(filepath.Glob("testdata/*.ers"))
	if len(files) < len(models.Names()) {
		t.Fatalf("%d golden files for %d bundles", len(files), len(models.Names()))
	}
	for _, name := range files {
		file := must(os.ReadFile(name))
		header := must(codec.ReadHeader(bytes.NewReader(file)))
		got := decode(newDecoder(must(models.Find(header.Fingerprint))), file, sideOf(digits(header.Images)))
		succeed(t, got)
		sheet := must(datasets.Open(strings.TrimSuffix(name, ".ers")+".png", datasets.Options{}))
		defer sheet.Close()
		for i, want := range must(io.ReadAll(sheet)) {
			// Another processor may round a pixel the other way.
			if difference := int(got.bytes[i]) - int(want); difference < -1 || difference > 1 {
				t.Fatalf("%s, image %d: a pixel is %d, want %d", name, i/imageSize, got.bytes[i], want)
			}
		}
	}
}

func TestGoldenSenderIsUnderstood(t *testing.T) {
	if committed, err := receiveFrom(replay(must(os.ReadFile("testdata/v1-sender.wire"))), 0, sideOf(digits(25))); !committed || err != nil {
		t.Error(err)
	}
}
