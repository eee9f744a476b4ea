package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"testing"
)

func expect(t *testing.T, path, content string, entries int) {
	t.Helper()
	got, _ := os.ReadFile(path)
	all, _ := os.ReadDir(filepath.Dir(path))
	if string(got) != content || len(all) != entries {
		t.Errorf("%q among %d files, want %q among %d", got, len(all), content, entries)
	}
}

func draftOf(t *testing.T, path, content string, replace bool) *File {
	t.Helper()
	f, err := Create(path, replace)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := f.Write([]byte(content)); err != nil {
		t.Fatal(err)
	}
	return f
}

func TestAFileAppearsWholeOrNotAtAll(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	draftOf(t, path, "lost", false).Discard()
	expect(t, path, "", 0)

	early, late := draftOf(t, path, "early", false), draftOf(t, path, "late", false)
	if first, second := early.Commit(), late.Commit(); first != nil || !errors.Is(second, fs.ErrExist) {
		t.Errorf("commits gave %v and %v", first, second)
	}
	draftOf(t, path, "lost", true).Discard()
	expect(t, path, "early", 1)

	if err := draftOf(t, path, "new", true).Commit(); err != nil {
		t.Fatal(err)
	}
	expect(t, path, "new", 1)
}

func TestALinkIsWrittenThrough(t *testing.T) {
	path, link := filepath.Join(t.TempDir(), "out"), filepath.Join(t.TempDir(), "link")
	if err := errors.Join(os.WriteFile(path, nil, 0o666), os.Symlink(path, link), draftOf(t, link, "new", true).Commit()); err != nil {
		t.Fatal(err)
	}
	expect(t, path, "new", 1)
}

func TestAFolderReplacesOnlyItsOwnKind(t *testing.T) {
	path, ours := filepath.Join(t.TempDir(), "out"), regexp.MustCompile(`^\d$`)
	write := func(name string, replace bool) error {
		f, err := CreateFolder(path, replace, ours)
		if err != nil {
			return err
		}
		return errors.Join(os.WriteFile(filepath.Join(f.Path(), name), []byte(name), 0o666), f.Commit())
	}
	if first, again, forced := write("1", false), write("2", false), write("thesis", true); first != nil || again == nil || forced != nil {
		t.Errorf("got %v, %v and %v", first, again, forced)
	}
	if err := write("3", true); err == nil {
		t.Error("a folder with other files was replaced")
	}
	expect(t, filepath.Join(path, "thesis"), "thesis", 1)
	expect(t, path, "", 1)
}
