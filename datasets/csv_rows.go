package datasets

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// A row is the cells of one line of a CSV file.
type row struct {
	line  int
	cells []string
}

// A rowScanner yields the rows that are not empty.
type rowScanner struct {
	lines *bufio.Scanner
	line  int
}

func (s *rowScanner) next() (row, bool) {
	for s.lines.Scan() {
		s.line++
		// numpy.savetxt puts a # before a header. A comment splits into few cells, as a title does.
		if cells := splitCells(strings.TrimPrefix(s.lines.Text(), "#")); len(cells) > 0 {
			return row{s.line, cells}, true
		}
	}
	return row{}, false
}

func isPadding(r rune) bool {
	return unicode.IsSpace(r) || strings.ContainsRune(dosEnd+"\uFEFF\u200B", r)
}

// splitCells splits a line by its separator, and drops the empty cells at its end.
func splitCells(line string) []string {
	separator, most := "", 0
	for _, candidate := range []string{";", "\t", "|", ","} {
		// A comma may be a decimal mark, and so comes last and must win clearly.
		if n := strings.Count(line, candidate); n > most+most/2 {
			separator, most = candidate, n
		}
	}
	var cells []string
	if separator == "" {
		cells = strings.Fields(line)
	} else if cells = strings.Split(line, separator); strings.Contains(line, `"`) {
		parser := csv.NewReader(strings.NewReader(line))
		parser.Comma, parser.LazyQuotes, parser.TrimLeadingSpace = rune(separator[0]), true, separator != "\t"
		if quoted, err := parser.Read(); err == nil {
			cells = quoted
		}
	}
	for i, cell := range cells {
		cells[i] = strings.TrimFunc(cell, isPadding)
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// number reads a cell, with a point or a comma as its decimal mark.
func number(cell string) (float64, bool) {
	if len(cell) == 1 && cell[0] >= '0' && cell[0] <= '9' {
		return float64(cell[0] - '0'), true
	}
	value, err := strconv.ParseFloat(strings.Replace(strings.Trim(cell, `'"=`), ",", ".", 1), 64)
	return value, err == nil
}

// isData reports whether a row is mostly numbers that are not just the column
// numbers, which is the header that pandas writes by default.
func (r row) isData() bool {
	numbers, counting, previous := 0, 0, -2.0
	for _, cell := range r.cells {
		if value, ok := number(cell); ok {
			if numbers++; value == previous+1 {
				counting++
			}
			previous = value
		}
	}
	return len(r.cells) >= minColumns && numbers > len(r.cells)*3/4 && counting < len(r.cells)-4
}

// minColumns is the fewest cells in a row of pixels. A shorter row is a title.
const minColumns = 9

// pixels reads the given columns of a row that should have width cells.
func (r row) pixels(values []float64, columns []int, width int) error {
	if len(r.cells) != width {
		return fmt.Errorf("line %d has %d cells, and the first image has %d; mend or remove that line", r.line, len(r.cells), width)
	}
	for i, column := range columns {
		value, ok := number(r.cells[column])
		if !ok || !(value >= 0 && value <= 255) {
			return fmt.Errorf("line %d, column %d holds %.20q; give a number in 0..1 or 0..255", r.line, column+1, r.cells[column])
		}
		values[i] = value
	}
	return nil
}

func (r row) repeats(header row) bool { return slices.Equal(r.cells, header.cells) }
