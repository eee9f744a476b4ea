package datasets

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// knownFiles are the files to take from a downloaded data set, best first.
var knownFiles = []string{"t10k-images*", "test_batch.bin", "train-images*"}

// openFolder reads a folder's pictures, or else the test images of a data set in it.
func openFolder(folder string, options Options) (*Reader, error) {
	names, err := listPictures(folder)
	if err != nil {
		return nil, err
	}
	if len(names) > 0 {
		return readPictures(folder, names, options)
	}
	for _, pattern := range knownFiles {
		// torchvision keeps them in MNIST/raw, and Kaggle in a folder of the same name.
		for _, depth := range []string{"", "*/", "*/*/"} {
			matches, _ := fs.Glob(os.DirFS(folder), depth+pattern)
			for _, match := range matches {
				if info, err := os.Stat(filepath.Join(folder, match)); err == nil && !info.IsDir() {
					return openPath(filepath.Join(folder, match), options)
				}
			}
		}
	}
	return nil, errors.New("the folder has no PNG or JPEG pictures and no t10k-images file; name a file, or the folder that holds the pictures")
}

var pictureName = regexp.MustCompile(`(?i)\.(png|jpe?g)$`)

// listPictures returns the pictures in natural order, and passes over stray files.
func listPictures(folder string) (names []string, err error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		if info, err := os.Stat(path); strings.HasPrefix(entry.Name(), ".") || err == nil && !info.Mode().IsRegular() {
			continue
		}
		// A file named as a picture counts even if it is not one: leaving it out
		// would shift all the later images against their side information.
		if pictureName.MatchString(path) || startsAsPicture(path) {
			names = append(names, entry.Name())
		}
	}
	slices.SortFunc(names, compareNaturally)
	return names, nil
}

func startsAsPicture(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	head, _ := io.ReadAll(io.LimitReader(file, int64(len(pngMagic))))
	return isPicture(head)
}

// compareNaturally puts 2.png before 10.png, and ignores case.
func compareNaturally(a, b string) int {
	for x, y := a, b; x != "" && y != ""; {
		var order int
		if m, n := leadingDigits(x), leadingDigits(y); m > 0 && n > 0 {
			p, q := strings.TrimLeft(x[:m], "0"), strings.TrimLeft(y[:n], "0")
			order, x, y = cmp.Or(len(p)-len(q), strings.Compare(p, q)), x[m:], y[n:]
		} else {
			order, x, y = strings.Compare(lower(x[0]), lower(y[0])), x[1:], y[1:]
		}
		if order != 0 {
			return order
		}
	}
	return strings.Compare(a, b)
}

func leadingDigits(s string) int { return len(s) - len(strings.TrimLeft(s, "0123456789")) }

func lower(b byte) string { return strings.ToLower(string(rune(b))) }

func readPictures(folder string, names []string, options Options) (*Reader, error) {
	read := func(name string) (Shape, []byte, error) {
		file, err := os.Open(filepath.Join(folder, name))
		if err != nil {
			return Shape{}, nil, fmt.Errorf("%s cannot be opened (%v); mend or remove it", name, errors.Unwrap(err))
		}
		defer file.Close()
		r, err := decodePicture(file, options)
		if err == nil && r.count > 1 {
			err = errors.New("it is a sheet of several images; give it by itself, not in a folder")
		}
		if err != nil {
			return Shape{}, nil, explain(name, err)
		}
		pixels, err := io.ReadAll(r)
		return r.shape, pixels, explain(name, err)
	}
	first := names[0]
	shape, _, err := read(first)
	if err != nil {
		return nil, err
	}
	options.Channels = shape.Channels
	return &Reader{shape: shape, count: len(names), next: func(image []byte) error {
		got, pixels, err := read(names[0])
		if err == nil && got != shape {
			err = fmt.Errorf("%s is %v, and %s is %v; run ersc convert --fit to give them one size", names[0], got, first, shape)
		}
		copy(image, pixels)
		names = names[1:]
		return err
	}}, shape.check(len(names))
}
