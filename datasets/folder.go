package datasets

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/ersc/ersc/datasets/internal/natural"
	"github.com/ersc/ersc/datasets/internal/raw"
)

// openFolder reads a folder's pictures, or the test images of a data set in it.
func (j job) openFolder(folder string) (*Reader, error) {
	members, err := listFolder(folder, "", nil)
	if err != nil {
		return nil, err
	}
	sets := knownSets(members)
	pictures := picturesOf(members, len(sets) == 0)
	if len(sets) == 0 && len(pictures) == 0 {
		return nil, raw.NotImages.Errorf("the folder has no pictures and no t10k-images file (it holds %s); name a file, or the folder that holds the pictures",
			cmp.Or(list(namesOf(members)), "nothing"))
	}
	return j.choose(members, sets, pictures, errors.New("name the file or the files that you mean"))
}

// maxFolderDepth reaches data/MNIST/train/7, and keeps a wrong folder from taking long.
const maxFolderDepth = 3

// listFolder returns the files in and below a folder, in natural order. A subfolder
// that is not entered is listed too, with a final slash, so that a notice names it.
func listFolder(folder, prefix string, above []fs.FileInfo) (members []member, err error) {
	self, err := os.Stat(folder)
	if err != nil {
		return nil, err
	}
	if len(above) > maxFolderDepth || slices.ContainsFunc(above, func(info fs.FileInfo) bool { return os.SameFile(info, self) }) {
		return nil, errors.New("it is too deep, or leads back")
	}
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return natural.Compare(a.Name(), b.Name()) })
	for _, entry := range entries {
		name, path := prefix+entry.Name(), inside(folder, entry.Name())
		switch info, err := os.Stat(path); {
		case isClutter(entry.Name()):
		case err != nil || info.Mode().IsRegular():
			members = append(members, fileMember(name, path))
		case info.IsDir():
			inner, err := listFolder(path, name+"/", append(above, self))
			if err != nil {
				inner = []member{fileMember(name+"/", path)}
			}
			members = append(members, inner...)
		}
	}
	return members, nil
}

// inside leaves the folder's path as it is, for filepath.Join would misread "link/..".
func inside(folder, name string) string {
	return strings.TrimSuffix(cmp.Or(folder, "."), "/") + "/" + name
}

func fileMember(name, path string) member {
	return member{name, path, func() (io.ReadCloser, error) {
		file, err := os.Open(path)
		if err != nil {
			return nil, fmt.Errorf("it cannot be opened (%v); fix or remove it", errors.Unwrap(err))
		}
		return file, nil
	}}
}

var (
	// knownName matches the files of a downloaded data set. One of its groups is the name without what
	// gzip, a second download or a checksum adds. Hugging Face cuts a split into numbered shards.
	knownName = regexp.MustCompile(`(?:^|/)(?:(t10k-images|train-images|test_batch\.bin|[^/]*-(?:test|train)-images-idx3-ubyte)[^/]*|` +
		`((?:[^/]*-)?(?:test|train)(?:-\d+-of-\d+|/\d+)?)(?:[-. ][^/]*)?\.parquet)$|^(\d+)\.parquet$`)
	shardNumber = regexp.MustCompile(`(test|train)(?:-\d+(-of-\d+)|/\d+).*\.parquet$|^\d+\.parquet$`)
)

// knownSets returns the files that are named as a data set's test images, or else as its training images.
func knownSets(members []member) []member {
	sets := keep(members, func(m member) bool { return knownName.MatchString(m.name) })
	tests := keep(sets, func(m member) bool { return !strings.Contains(knownName.FindString(m.name), "train") })
	if len(tests) > 0 {
		return tests
	}
	return sets
}

// identity returns what the copies of a file have in common.
func identity(name string) string {
	// Kaggle keeps a file again in a folder of its name.
	if knownName.MatchString(path.Dir(name)) {
		name = path.Join(path.Dir(path.Dir(name)), path.Base(name))
	}
	return strings.TrimPrefix(knownName.ReplaceAllString(name, "/$1$2$3"), "/")
}

// withoutCopies leaves out the files that are named like another but cannot be read, such as
// a checksum or a broken download, and those that start with the same images.
func (j job) withoutCopies(files []member) []member {
	named, readable, seen := map[string]int{}, map[string]bool{}, map[string]bool{}
	for _, m := range files {
		named[identity(m.name)]++
	}
	return keep(files, func(m member) bool {
		id := identity(m.name)
		if named[id]--; named[id] == 0 && !readable[id] {
			return true // its fault, if any, is to be reported
		}
		r, err := j.probe(m)
		if err != nil {
			return false
		}
		defer r.Close()
		r.set.Count = min(r.Count(), probed)
		first, err := io.ReadAll(r)
		isNew := err == nil && !seen[id+string(first)]
		readable[id], seen[id+string(first)] = readable[id] || isNew, seen[id+string(first)] || isNew
		return isNew
	})
}

// probed is how many images tell one set from another.
const probed = 64

// probe opens a file, of which only the first images are wanted, without notices.
func (j job) probe(m member) (*Reader, error) {
	quiet := newJob(Options{Limit: probed, Array: j.Array, Scale: j.Scale, Label: j.Label})
	quiet.nesting = j.nesting
	return quiet.openMember(m)
}

// areShards reports whether files are one set: a single file, or different shards of one split.
func areShards(names []string) bool {
	for i, name := range names[1:] {
		if identity(name) == identity(names[i]) || shardNumber.ReplaceAllString(name, "$1$2") != shardNumber.ReplaceAllString(names[0], "$1$2") {
			return false
		}
	}
	return true
}
