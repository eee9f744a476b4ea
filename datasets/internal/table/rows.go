package table

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/encoding"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"github.com/ersc/ersc/datasets/internal/array"
	"github.com/ersc/ersc/datasets/internal/raw"
)

// A row is the cells of one line of a CSV file.
type row struct {
	line  int
	cells []string // without the empty ones at its end
	width int      // with them
}

// A rowScanner yields the rows that are not empty.
type rowScanner struct {
	lines       *bufio.Scanner
	line, bytes int   // read so far
	err         error // why next gave no row, unless the file ended
}

// maxCells is well above the largest image, so that a near miss gets a better error.
const maxCells = 2 * raw.MaxEdge * raw.MaxEdge

func (s *rowScanner) next() (row, bool) {
	for s.err == nil && s.lines.Scan() {
		s.line, s.bytes = s.line+1, s.bytes+len(s.lines.Bytes())+1
		// After a failed read, the scanner gives out what it has as a last line.
		if s.lines.Err() != nil {
			break
		}
		// numpy.savetxt puts a # before a header. A comment splits into few cells, as a title does.
		cells, ok := splitCells(strings.TrimPrefix(s.lines.Text(), "#"))
		width := len(cells)
		for len(cells) > 0 && cells[len(cells)-1] == "" {
			cells = cells[:len(cells)-1]
		}
		if !ok {
			s.err = errLongLine
		} else if len(cells) > 0 {
			return row{s.line, cells, width}, true
		}
	}
	s.err = cmp.Or(s.err, s.lines.Err())
	if s.err == bufio.ErrTooLong {
		s.err = errLongLine
	}
	return row{}, false
}

// sample skips any titles, and returns the header, if any, and the first rows after it.
func (s *rowScanner) sample() (header row, rows []row) {
	for cells := 0; cells < array.Lookahead; {
		next, ok := s.next()
		switch {
		case !ok:
			return header, rows
		case len(rows) > 0 && slices.Equal(next.cells, header.cells):
		case len(rows) > 0 || next.isData() && !next.wasData():
			rows, cells = append(rows, next), cells+len(next.cells)
		case len(next.cells) >= len(header.cells):
			header, s.bytes = next, 0
		}
	}
	return header, rows
}

var errLongLine = raw.TooLarge.Errorf("a line is too long to be one image; give one image per row, of at most 1024x1024 pixels")

// splitCells splits a line by its separator. It fails if there are too many.
func splitCells(line string) (cells []string, ok bool) {
	separator, most := "", 0
	for _, candidate := range []string{";", "\t", "|", ","} {
		// A comma may be a decimal mark, and so comes last and must win clearly.
		if n := strings.Count(line, candidate); n > most+most/2 {
			separator, most = candidate, n
		}
	}
	pieces := strings.FieldsSeq(line)
	if separator != "" {
		pieces, cells = strings.SplitSeq(line, separator), make([]string, 0, min(most+1, maxCells))
	}
	for cell := range pieces {
		if len(cells) == maxCells {
			return nil, false
		}
		cells = append(cells, cell)
	}
	if separator != "" && strings.Contains(line, `"`) {
		parser := csv.NewReader(strings.NewReader(line))
		parser.Comma, parser.LazyQuotes, parser.TrimLeadingSpace = rune(separator[0]), true, separator != "\t"
		if quoted, err := parser.Read(); err == nil {
			cells = quoted
		}
	}
	for i, cell := range cells {
		cells[i] = strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(dosEnd+"\uFEFF\u200B", r) })
	}
	return cells, true
}

// number reads a cell, with a point or a comma as its decimal mark. Anything else is NaN.
func (r row) number(column int) float64 {
	if column >= len(r.cells) {
		return math.NaN()
	}
	cell := r.cells[column]
	if len(cell) == 1 && cell[0] >= '0' && cell[0] <= '9' {
		return float64(cell[0] - '0')
	}
	value, err := strconv.ParseFloat(strings.Replace(strings.Trim(cell, `'"=`), ",", ".", 1), 64)
	if err != nil {
		return math.NaN()
	}
	return value
}

// isData reports whether a row is mostly numbers that are not just the column
// numbers, which is the header that pandas writes by default.
func (r row) isData() bool {
	const minColumns = 9 // a shorter row is a title
	numbers, counting, previous := 0, 0, -2.0
	for i, cell := range r.cells {
		if value := r.number(i); !math.IsNaN(value) || strings.EqualFold(cell, "nan") {
			numbers++
			if value == previous+1 {
				counting++
			}
			previous = value
		}
	}
	return len(r.cells) >= minColumns && numbers > len(r.cells)*3/4 && counting < len(r.cells)-4
}

// read reads the columns of a layout. A word or nothing where a label may be becomes NaN.
func (r row) read(values []float64, l layout) error {
	if len(r.cells) > l.width || r.width < l.width {
		return fmt.Errorf("line %d has %d cells, and the first image has %d; fix or remove that line", r.line, len(r.cells), l.width)
	}
	for i, column := range l.columns {
		values[i] = r.number(column)
		if atEnd := i == 0 || i == len(values)-1; !(l.labelled && atEnd) && (math.IsNaN(values[i]) || math.IsInf(values[i], 0)) {
			return fmt.Errorf("line %d, column %d holds %.20q; give a number", r.line, column+1, r.cells[:r.width][column])
		}
	}
	return nil
}

// wasData reports whether a header is a row of numbers to whose repeats pandas added .1, .2 and so on.
func (r row) wasData() bool {
	seen, renamed := map[string]int{}, 0
	for _, cell := range r.cells {
		if seen[cell]++; seen[cell] > 1 {
			return false
		}
	}
	for _, cell := range r.cells {
		for n := 1; seen[cell+"."+strconv.Itoa(n)] > 0; n++ {
			renamed++
		}
	}
	return renamed >= 10
}

// textEncoding tells the encoding by a byte-order mark, or by where the zero
// bytes of ASCII characters fall. Numbers are ASCII in every legacy code page,
// so reading those as UTF-8 spoils only titles.
func textEncoding(head []byte) encoding.Encoding {
	start := string(head[:min(len(head), 4)]) + "...."
	switch {
	case strings.HasPrefix(start, "\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case strings.HasPrefix(start, "\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case strings.HasPrefix(start, "\xff\xfe") || start[1] == 0 && start[3] == 0:
		return utf.UTF16(utf.LittleEndian, utf.UseBOM)
	case strings.HasPrefix(start, "\xfe\xff") || start[0] == 0 && start[2] == 0:
		return utf.UTF16(utf.BigEndian, utf.UseBOM)
	}
	return utf.UTF8BOM
}

// TextStart returns the beginning of a text file as UTF-8.
func TextStart(head []byte) []byte {
	text, _, _ := transform.Bytes(textEncoding(head).NewDecoder(), head)
	return text
}

const dosEnd = "\x1a"

// IsText reports whether a file starts with no control characters, and mostly ASCII.
func IsText(head []byte) bool {
	text, ascii := TextStart(head), 0
	for _, b := range text {
		if b < ' ' && !strings.Contains("\t\n\r\f"+dosEnd, string(b)) {
			return false
		}
		ascii += 1 - int(b>>7)
	}
	return 2*ascii > len(text)
}

// newLineScanner yields the lines of a text file, whatever ends them.
func newLineScanner(in io.Reader, head []byte) *bufio.Scanner {
	lines := bufio.NewScanner(transform.NewReader(in, textEncoding(head).NewDecoder()))
	lines.Buffer(nil, 32<<20) // room for the largest image in numpy.savetxt's long numbers
	// A long line arrives in many pieces, and each time the scanner offers all of them.
	searched := 0
	lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		end := len(data)
		if i := bytes.IndexAny(data[searched:], "\r\n"); i >= 0 {
			end = searched + i
		}
		rest := data[end:]
		if len(data) == 0 || !atEOF && (len(rest) == 0 || string(rest) == "\r") {
			searched = end
			return 0, nil, nil
		}
		searched = 0
		if bytes.HasPrefix(rest, []byte("\r\n")) {
			return end + 2, data[:end], nil
		}
		return min(end+1, len(data)), data[:end], nil
	})
	return lines
}
