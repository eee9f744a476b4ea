// Package atomicfile makes an output appear whole or not at all. It is drafted
// under a hidden name beside its place, and renamed when it is complete.
//
// The package imports nothing from the project.
package atomicfile

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

// drafts holds the paths of unfinished outputs. Its lock also makes each commit
// one step as far as DiscardAll can tell.
var drafts = struct {
	sync.Mutex
	paths map[string]bool
}{paths: map[string]bool{}}

// DiscardAll removes every unfinished output, and blocks any other from being
// started or finished. It is for a program that is about to exit.
func DiscardAll() {
	drafts.Lock()
	for path := range drafts.paths {
		// A folder can gain a file while it is being emptied.
		for try := 0; os.RemoveAll(path) != nil && try < 100; try++ {
		}
	}
}

// A draft is an unfinished file or folder.
type draft struct {
	name        string // as the user gave it
	path, final string
}

// begin picks the draft's path, and has create make it.
func begin(name, folder string, create func(path string) error) (draft, error) {
	d := draft{name: name, final: name}
	if target, err := filepath.EvalSymlinks(name); err == nil {
		d.final = target
	}
	d.final, _ = filepath.Abs(d.final)
	d.path = filepath.Join(cmp.Or(folder, filepath.Dir(d.final)), ".ersc-partial-"+rand.Text()[:10])
	drafts.Lock()
	defer drafts.Unlock()
	if err := create(d.path); err != nil {
		return d, d.Explain(err)
	}
	drafts.paths[d.path] = true
	return d, nil
}

// Explain words an error in writing the draft as one about the output. nil stays nil.
func (d draft) Explain(err error) error {
	if err == nil {
		return nil
	}
	if cause := errors.Unwrap(err); cause != nil {
		err = cause
	}
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("cannot write %s: its folder does not exist; create it, or choose another place", d.name)
	}
	return fmt.Errorf("cannot write %s: %w; make room there, or choose another place", d.name, err)
}

// Discard removes the draft. After a commit it does nothing.
func (d draft) Discard() {
	drafts.Lock()
	defer drafts.Unlock()
	os.RemoveAll(d.path)
	delete(drafts.paths, d.path)
}

func exists(name string) error {
	return fmt.Errorf("%s: %w; choose another name, or pass --force to replace it", name, fs.ErrExist)
}

// A File is the draft of a file.
type File struct {
	draft
	file    *os.File
	replace bool
	stream  io.Writer // if set, the draft is copied here instead of renamed
	device  *os.File  // the stream, if it was opened here
}

// Create starts a file. It fails if the file exists, unless replace is set. A
// device or a pipe is never replaced, but written to at the commit.
func Create(name string, replace bool) (*File, error) {
	info, err := os.Stat(name)
	switch {
	case err != nil:
	case info.IsDir():
		return nil, fmt.Errorf("%s is a folder; name a file", name)
	case !info.Mode().IsRegular():
		device, err := os.OpenFile(name, os.O_WRONLY, 0)
		if err != nil {
			return nil, draft{name: name}.Explain(err)
		}
		f, err := Spool(name, device)
		f.device = device
		return f, err
	case !replace:
		return nil, exists(name)
	}
	f := &File{replace: replace}
	if err := f.begin(name, ""); err != nil {
		return nil, err
	}
	if info != nil {
		_ = f.file.Chmod(info.Mode().Perm()) // not every file system has modes
	}
	return f, nil
}

// Spool starts an output that goes to a stream, all at once, at the commit.
func Spool(name string, stream io.Writer) (*File, error) {
	f := &File{stream: stream}
	err := f.begin(name, os.TempDir())
	if err == nil {
		// Where an open file can be unlinked, not even a broken pipe leaves it behind.
		_ = os.Remove(f.path)
	}
	return f, err
}

func (f *File) begin(name, folder string) (err error) {
	f.draft, err = begin(name, folder, func(path string) (err error) {
		f.file, err = os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
		return err
	})
	return err
}

// Write implements [io.Writer].
func (f *File) Write(p []byte) (int, error) {
	n, err := f.file.Write(p)
	return n, f.Explain(err)
}

// Commit puts the file in its place.
func (f *File) Commit() error {
	defer f.Discard()
	if f.stream != nil {
		_, err := f.file.Seek(0, io.SeekStart)
		if err == nil {
			_, err = io.Copy(struct{ io.Writer }{f.stream}, struct{ io.Reader }{f.file})
		}
		return f.Explain(err)
	}
	if err := cmp.Or(f.file.Sync(), f.file.Close()); err != nil {
		return f.Explain(err)
	}
	drafts.Lock()
	defer drafts.Unlock()
	if !f.replace {
		// Unlike a rename, a link fails if the name has been taken meanwhile.
		if err := os.Link(f.path, f.final); err == nil {
			return nil
		} else if _, err := os.Lstat(f.final); err == nil {
			return exists(f.name)
		}
	}
	return f.Explain(os.Rename(f.path, f.final))
}

// Discard removes the draft. After a commit it does nothing.
func (f *File) Discard() {
	f.file.Close()
	f.device.Close()
	f.draft.Discard()
}
