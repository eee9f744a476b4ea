package datasets

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ersc/ersc/datasets/internal/array"
	"github.com/ersc/ersc/datasets/internal/picture"
	"github.com/ersc/ersc/datasets/internal/raw"
)

// A Format is a form in which a set can be written.
type Format string

// The formats.
const (
	IDX     Format = "idx"
	IDXGzip Format = "idx.gz"
	NPY     Format = "npy"
	PNG     Format = "png"    // several images make a sheet, which reads back as a set
	Folder  Format = "folder" // of numbered PNG files
)

// FormatOf returns the format that a name asks for. A name without an extension is a folder.
func FormatOf(name string) (Format, error) {
	lower := strings.ToLower(name)
	switch plain := strings.TrimSuffix(lower, ".gz"); {
	case strings.HasSuffix(name, "/") || strings.HasSuffix(name, string(filepath.Separator)):
		return Folder, nil
	case strings.HasSuffix(plain, ".idx") || strings.HasSuffix(plain, "ubyte"):
		return IDX + Format(lower[len(plain):]), nil // with any .gz
	case strings.HasSuffix(lower, ".npy"):
		return NPY, nil
	case strings.HasSuffix(lower, ".png"):
		return PNG, nil
	case filepath.Ext(name) == "":
		return Folder, nil
	}
	return "", fmt.Errorf("cannot tell what form %q should have; end it in .png, .npy, .idx or .idx.gz, or in / for a folder", name)
}

// A Writer writes a set whose shape and count are known beforehand. The output is
// whole only when Close has succeeded.
type Writer struct {
	write  func(p []byte) error
	finish func() error
	left   int64
}

// NewWriter returns a writer of one file. Its Close does not close w.
func NewWriter(w io.Writer, format Format, shape Shape, count int) (*Writer, error) {
	if err := raw.Check(raw.Shape(shape), count); err != nil {
		return nil, err
	}
	out := &Writer{left: int64(count) * int64(shape.Size())}
	header, finish := array.IDXHeader(raw.Shape(shape), count), func() error { return nil }
	switch format {
	case PNG:
		if sheet := picture.SheetShape(raw.Shape(shape), count); sheet.Width*sheet.Height > picture.MaxPixels {
			return nil, fmt.Errorf("%d images are too many for one PNG; write .npy, .idx or a folder", count)
		}
		var images []byte
		out.write = func(p []byte) error { images = append(images, p...); return nil }
		out.finish = func() error { _, err := w.Write(picture.Sheet(raw.Shape(shape), images)); return err }
		return out, nil
	case NPY:
		header = array.NPYHeader(raw.Shape(shape), count)
	case IDXGzip:
		packer := gzip.NewWriter(w)
		w, finish = packer, packer.Close
	case IDX:
	default:
		return nil, fmt.Errorf("the format %q is not that of a file; use NewFolderWriter for a folder", format)
	}
	buffer := bufio.NewWriterSize(w, 64<<10)
	buffer.Write(header) // a bufio.Writer keeps any error for later
	out.write = func(p []byte) error { _, err := buffer.Write(p); return err }
	out.finish = func() error { return cmp.Or(buffer.Flush(), finish()) }
	return out, nil
}

// Write implements [io.Writer].
func (w *Writer) Write(p []byte) (int, error) {
	if int64(len(p)) > w.left {
		return 0, fmt.Errorf("%d bytes are more than the images announced; give the true count", int64(len(p))-w.left)
	}
	if err := w.write(p); err != nil {
		return 0, err
	}
	w.left -= int64(len(p))
	return len(p), nil
}

// Close writes what is still buffered. It fails if images are missing.
func (w *Writer) Close() error {
	if w.left > 0 {
		return fmt.Errorf("%d bytes of the images announced are missing; give the true count", w.left)
	}
	finish := w.finish
	w.finish = func() error { return nil }
	return finish()
}

// NewFolderWriter returns a writer of PNG files, numbered from 0, into a folder that exists.
func NewFolderWriter(folder string, shape Shape, count int) (*Writer, error) {
	return newPictureWriter(shape, count, func(number int, file []byte) error {
		return os.WriteFile(inside(folder, numberedName(number, count)), file, 0o666)
	})
}

func numberedName(number, count int) string {
	return fmt.Sprintf("%0*d.png", len(strconv.Itoa(count-1)), number)
}

var numbered = regexp.MustCompile(`^\d+\.png$`)

// Unnumbered returns one of a folder's file names that shows it not to be the work
// of [NewFolderWriter], or "" if they are exactly the names of some set.
func Unnumbered(names []string) string {
	if i := slices.IndexFunc(names, func(name string) bool { return !numbered.MatchString(name) }); i >= 0 {
		return names[i]
	}
	for number, name := range slices.Sorted(slices.Values(names)) {
		if name != numberedName(number, len(names)) {
			return name
		}
	}
	return ""
}

// NewNamedFolderWriter is NewFolderWriter with a name for each image, as from
// [Reader.Names]. A picture's extension becomes .png, and subfolders are made. It
// refuses names that collide or lead out of the folder, and replaces no file.
func NewNamedFolderWriter(folder string, shape Shape, names []string) (*Writer, error) {
	files, err := pngNames(names)
	if err != nil {
		return nil, err
	}
	return newPictureWriter(shape, len(files), func(number int, file []byte) error {
		if err := os.MkdirAll(inside(folder, path.Dir(files[number])), 0o777); err != nil {
			return err
		}
		// Some file systems take two names for one if they differ only in case or accents.
		out, err := os.OpenFile(inside(folder, files[number]), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if err != nil {
			return err
		}
		_, err = out.Write(file)
		return cmp.Or(err, out.Close())
	})
}

func pngNames(names []string) (files []string, err error) {
	if len(names) == 0 {
		return nil, errors.New("only separate pictures have names to keep; number the images instead")
	}
	owners := map[string]string{}
	for _, name := range names {
		if !filepath.IsLocal(name) || slices.ContainsFunc(strings.Split(filepath.ToSlash(name), "/"), isClutter) {
			return nil, fmt.Errorf("the name %q is hidden or leads out of the folder; rename the picture, or number the images instead", name)
		}
		file := path.Clean(name)
		if !strings.EqualFold(path.Ext(file), ".png") {
			file = picture.Extension.ReplaceAllString(file, "") + ".png"
		}
		if owner, taken := owners[file]; taken {
			return nil, fmt.Errorf("%s and %s would both be written as %s; rename one, or number the images instead", owner, name, file)
		}
		owners[file], files = name, append(files, file)
	}
	return files, nil
}

// newPictureWriter returns a writer that hands each image, as a PNG file, to save.
func newPictureWriter(shape Shape, count int, save func(number int, file []byte) error) (*Writer, error) {
	if err := raw.Check(raw.Shape(shape), count); err != nil {
		return nil, err
	}
	var pending bytes.Buffer
	number := 0
	write := func(p []byte) error {
		pending.Write(p)
		for ; pending.Len() >= shape.Size(); number++ {
			if err := save(number, picture.Sheet(raw.Shape(shape), pending.Next(shape.Size()))); err != nil {
				return err
			}
		}
		return nil
	}
	return &Writer{write, func() error { return nil }, int64(count) * int64(shape.Size())}, nil
}
