package ersc

import (
	"os/exec"
	"path"
	"slices"
	"strings"
	"testing"
)

// allowed is the table of docs/architecture.md: what each package may import from the project.
var allowed = map[string][]string{
	".":                 joining,
	"internal/party":    slices.Concat(joining, []string{"codec/ers"}),
	"internal/prepare":  joining,
	"eval":              slices.Concat(joining, []string{"", "codec/*", "nce", "eval/internal/*"}),
	"codec":             slices.Concat(pure, []string{"codec/ers"}),
	"codec/ers":         pure,
	"codec/polar":       pure,
	"internal/polarsim": pure,
	"internal/wynerziv": pure,
	"internal/ldpc":     pure,
	"models":            {"nce", "internal/*"},
	"nce":               {},
	"datasets":          {"datasets/internal/*", "internal/pixels", "internal/remedy"},
}

var (
	joining = []string{"codec", "models", "datasets", "internal/*"}
	// pure are the internal packages that build without cgo.
	pure = []string{
		"internal/frame", "internal/latent", "internal/ldpc", "internal/parallel", "internal/pixels", "internal/polarsim",
		"internal/portable", "internal/random", "internal/rangecode", "internal/remedy", "internal/wynerziv",
	}
)

func TestImportsFollowTheArchitecture(t *testing.T) {
	const module = "github.com/ersc/ersc"
	for name, patterns := range allowed {
		list, err := exec.Command("go", "list", "-f", `{{join .Imports " "}}`, "./"+name).Output()
		if err != nil {
			t.Fatal(err)
		}
		for imported := range strings.FieldsSeq(string(list)) {
			local, ours := strings.CutPrefix(imported, module)
			local = strings.TrimPrefix(local, "/")
			if ours && !slices.ContainsFunc(patterns, func(pattern string) bool { ok, _ := path.Match(pattern, local); return ok }) {
				t.Errorf("%s imports %s", name, local)
			}
		}
	}
}
