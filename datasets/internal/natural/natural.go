// Package natural sorts names as people do. It imports nothing from the project.
package natural

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
)

// Compare puts 2.png before 10.png, and ignores case.
func Compare(a, b string) int {
	for x, y := a, b; x != "" && y != ""; {
		var order int
		if m, n := leadingDigits(x), leadingDigits(y); m > 0 && n > 0 {
			p, q := strings.TrimLeft(x[:m], "0"), strings.TrimLeft(y[:n], "0")
			order, x, y = cmp.Or(len(p)-len(q), strings.Compare(p, q)), x[m:], y[n:]
		} else {
			order, x, y = cmp.Compare(unicode.ToLower(rune(x[0])), unicode.ToLower(rune(y[0]))), x[1:], y[1:]
		}
		if order != 0 {
			return order
		}
	}
	return strings.Compare(a, b)
}

func leadingDigits(s string) int { return len(s) - len(strings.TrimLeft(s, "0123456789")) }

// ComparePaths orders paths naturally, part by part, so that each folder's files stay together.
func ComparePaths(a, b string) int {
	return slices.CompareFunc(strings.Split(a, "/"), strings.Split(b, "/"), Compare)
}
