package atomicfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
)

// A Folder is the draft of a folder.
type Folder struct {
	draft
	replace bool
	ours    *regexp.Regexp
}

// CreateFolder starts a folder. One that exists must be empty, or else replace must
// be set and ours must match every name in it, so that no other file is ever lost.
func CreateFolder(name string, replace bool, ours *regexp.Regexp) (*Folder, error) {
	f := &Folder{draft: draft{name: name, final: name}, replace: replace, ours: ours}
	err := f.checkPlace()
	if err == nil {
		f.draft, err = begin(name, "", func(path string) error { return os.Mkdir(path, 0o777) })
	}
	return f, err
}

func (f *Folder) checkPlace() error {
	entries, err := os.ReadDir(f.final)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s cannot be used as a folder (%v); choose another name", f.name, errors.Unwrap(err))
	}
	for _, entry := range entries {
		if entry.IsDir() || !f.ours.MatchString(entry.Name()) {
			return fmt.Errorf("%s holds other files, such as %s; choose a new or empty folder", f.name, entry.Name())
		}
	}
	if len(entries) > 0 && !f.replace {
		return exists(f.name)
	}
	return nil
}

// Path returns where to write the folder's files until the commit.
func (f *Folder) Path() string { return f.path }

// Commit puts the folder in its place.
func (f *Folder) Commit() error {
	defer f.Discard()
	drafts.Lock()
	defer drafts.Unlock()
	if err := f.checkPlace(); err != nil {
		return err
	}
	old := f.path + "-old"
	if err := os.Rename(f.final, old); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return f.Explain(err)
	}
	if err := os.Rename(f.path, f.final); err != nil {
		_ = os.Rename(old, f.final) // if there was one
		return f.Explain(err)
	}
	return os.RemoveAll(old)
}
