package datasets

import (
	"bytes"
	"encoding/json"
	"io"
	"regexp"

	"github.com/ersc/ersc/datasets/internal/raw"
	"github.com/ersc/ersc/datasets/internal/table"
)

// toNPY is the error for a form whose images a line of Python can load.
func toNPY(form, images string) error {
	return raw.NotImages.Errorf("it is %s, which ersc does not read; in Python, run numpy.save(\"images.npy\", %s)", form, images)
}

func toUnpack(form, command string) error {
	return raw.NotImages.Errorf("it is %s, which ersc does not unpack; run %s, and give what comes out", form, command)
}

var (
	errTorch    = toNPY("a PyTorch file (.pt)", "torch.load(path)[KEY]")
	errWorkbook = raw.NotImages.Errorf("it is an Excel workbook (.xlsx or .xls); save it as CSV")
	errPickle   = raw.NotImages.Errorf("it is a Python pickle, which can run code and so is never opened; if you trust it, " +
		`run numpy.save("images.npy", pickle.load(open(path, "rb"), encoding="latin1")[KEY]) in Python`)
)

// foreignForms are often taken for files of images. The first that matches counts.
var foreignForms = []struct {
	offset int
	magic  string
	err    error
}{
	{0, "\x80\x02\x8a\x0a\x6c\xfc\x9c", errTorch},
	{0, "MATLAB 7.3", toNPY("a MATLAB file (.mat) in HDF5", "h5py.File(path)[NAME][()].T")},
	{0, "MATLAB 5.0", toNPY("a MATLAB file (.mat)", "scipy.io.loadmat(path)[NAME]")},
	{0, "\x89HDF\r\n", toNPY("an HDF5 file", "h5py.File(path)[NAME]")},
	{0, "\xd0\xcf\x11\xe0", errWorkbook},
	{0, "\xfd7zXZ\x00", toUnpack("an xz file", "unxz")},
	{4, "1AY&SY", toUnpack("a bzip2 file", "bunzip2")},
	{0, "\x28\xb5\x2f\xfd", toUnpack("a Zstandard file", "unzstd")},
	{0, "7z\xbc\xaf", toUnpack("a 7z archive", "7z x")},
	{0, "Rar!\x1a", toUnpack("a RAR archive", "unrar x")},
	{257, "ustar", toUnpack("a tar archive", "tar -xf")},
	{4, "ftyp", raw.NotImages.Errorf("it is a HEIC or AVIF picture, or a video; save it as PNG or JPEG")},
	{0, "%PDF-", raw.NotImages.Errorf("it is a PDF document; save its picture as PNG or JPEG")},
	{0, "version https://git-lfs", raw.NotImages.Errorf("it is a Git LFS pointer; run git lfs pull to get the file itself")},
}

// oldPickle matches the first two protocols, which have no mark of their own.
var oldPickle = regexp.MustCompile(`^\(*([ld]p\d+\n|c_?numpy|[\]}]q[\x00\x01])`)

// refuseForeign names a form that is known but not read, and the way on from it. Others give nil.
func refuseForeign(head []byte) error {
	for _, form := range foreignForms {
		if raw.StartsWith(head[min(form.offset, len(head)):], form.magic) {
			return form.err
		}
	}
	switch text := bytes.TrimSpace(table.TextStart(head)); {
	case raw.StartsWith(head, "ERS") && !table.IsText(head[:min(len(head), 4)]): // any version
		return raw.NotImages.Errorf("it is a .ers file, not images; decompress it first")
	case len(head) > 1 && head[0] == 0x80 && head[1] >= 2 && head[1] <= 5 || oldPickle.Match(head):
		return errPickle
	case raw.StartsWith(text, "<") && bytes.Contains(text, []byte("<svg")) && !bytes.Contains(bytes.ToLower(text), []byte("<html")):
		return raw.NotImages.Errorf("it is an SVG drawing; save it as PNG")
	case raw.StartsWith(text, "<") && table.IsText(head):
		return raw.NotImages.Errorf("it is an HTML page, probably an error page saved by a download; download the file itself")
	case isJSON(text):
		return toNPY("JSON", "json.load(open(path))[KEY]")
	}
	return nil
}

// isJSON reads on past the first bracket, which could also begin a table's title.
func isJSON(start []byte) bool {
	if !raw.StartsWith(start, "{") && !raw.StartsWith(start, "[") {
		return false
	}
	for tokens := json.NewDecoder(bytes.NewReader(start)); ; {
		if _, err := tokens.Token(); err != nil {
			return err == io.EOF || err == io.ErrUnexpectedEOF
		}
	}
}
