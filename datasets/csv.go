package datasets

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
)

// sampledRows is how many rows are looked at to find the columns of pixels.
const sampledRows = 200

// decodeCSV reads one image a row. A file does not say how many rows it has, so
// its images are held in memory.
func decodeCSV(in io.Reader, head []byte) (*Reader, error) {
	if start := bytes.TrimSpace(textStart(head)); bytes.HasPrefix(start, []byte("<")) {
		return nil, errors.New("it is an HTML page, probably an error page saved by a download; download the file itself")
	} else if bytes.HasPrefix(start, []byte("version https://git-lfs")) {
		return nil, errors.New("it is a Git LFS pointer; run git lfs pull to get the file itself")
	}
	scanner := &rowScanner{lines: newLineScanner(in, head)}
	header, rows := sampleRows(scanner)
	if len(rows) == 0 {
		return nil, cmp.Or(scanner.lines.Err(), errors.New("it is text without rows of pixels, such as a labels file; give a CSV file with one image a row"))
	}
	width := len(rows[0].cells)
	columns, err := pixelColumns(header, rows)
	shape := Shape{squareRoot(len(columns)), squareRoot(len(columns)), 1}
	if len(rows) == width && width <= maxSingleEdge { // one image, laid out as it looks
		columns, shape, err = span(0, width), Shape{width, width, 1}, nil
	}
	if err = cmp.Or(err, shape.check(1)); err != nil {
		return nil, err
	}

	scaler := newScaler(len(columns), func(values []float64) (bool, error) {
		for len(rows) == 0 || rows[0].repeats(header) {
			if len(rows) > 0 {
				rows = rows[1:]
			} else if next, ok := scanner.next(); ok {
				rows = []row{next}
			} else {
				return false, scanner.lines.Err()
			}
		}
		err := rows[0].pixels(values, columns, width)
		rows = rows[1:]
		return true, cmp.Or(scanner.lines.Err(), err)
	})
	var pixels []byte
	for line := make([]byte, len(columns)); len(pixels) <= maxInMemory; pixels = append(pixels, line...) {
		if err := scaler.next(line); err == io.EOF {
			return FromBytes(shape, pixels), shape.check(len(pixels) / shape.Size())
		} else if err != nil {
			return nil, err
		}
	}
	return nil, errTooLarge
}

// sampleRows skips any titles, and returns the header, if any, and the first rows after it.
func sampleRows(scanner *rowScanner) (header row, rows []row) {
	for len(rows) < sampledRows {
		next, ok := scanner.next()
		switch {
		case !ok:
			return header, rows
		case len(rows) > 0 || next.isData():
			rows = append(rows, next)
		case len(next.cells) >= len(header.cells):
			header = next
		}
	}
	return header, rows
}

func span(first, end int) (columns []int) {
	for column := first; column < end; column++ {
		columns = append(columns, column)
	}
	return columns
}

// pixelName matches the names that a header gives to pixels: pixel12, 3x4, 57.
var pixelName = regexp.MustCompile(`^\pL*[ _.]?\d+([x_]\d+)?$`)

// namedColumns returns the columns that a header names as pixels, in the order of their numbers.
func namedColumns(header row) []int {
	named := slices.DeleteFunc(span(0, len(header.cells)), func(column int) bool { return !pixelName.MatchString(header.cells[column]) })
	slices.SortStableFunc(named, func(a, b int) int { return compareNaturally(header.cells[a], header.cells[b]) })
	return named
}

// pixelColumns tells the pixels from any labels and row numbers.
func pixelColumns(header row, rows []row) ([]int, error) {
	width := len(rows[0].cells)
	// Cells to the left of a table are empty in every row.
	first := slices.IndexFunc(rows[0].cells, func(cell string) bool { return cell != "" })
	if named := namedColumns(header); len(named) > width/2 {
		switch {
		case len(header.cells) > width:
			return nil, fmt.Errorf("line %d has %d cells, and the header names %d; fill in the missing ones", rows[0].line, width, len(header.cells))
		case squareRoot(len(named)) == 0:
			return nil, fmt.Errorf("the header names %d pixels, which make no square image; restore any lost column, and name the others without digits", len(named))
		case len(header.cells) == width:
			return named, nil
		}
	}
	switch count := width - first; {
	case squareRoot(count) > 0 && labelMarks(rows, first) > len(rows)/2 && labelMarks(rows, first+1) == 0:
		return nil, fmt.Errorf("its first column looks like labels, which would leave %d pixels; restore the lost column, or name the columns in a header", count-1)
	case squareRoot(count) > 0:
		return span(first, width), nil
	case squareRoot(count-1) == 0:
		return nil, fmt.Errorf("line %d has %d cells; give a square grey image a row, with at most one label, or name the columns in a header (label, pixel0, pixel1 and so on)",
			rows[0].line, count)
	}
	switch before, after := labelMarks(rows, first), labelMarks(rows, width-1); {
	case before >= 0 && (before > 2*after || after <= 0): // where nothing tells, follow Kaggle
		return span(first+1, width), nil
	case after >= 0 && after > 2*before:
		return span(first, width-1), nil
	}
	return nil, errors.New("its first or its last column could be the label; add a header that names it (label, pixel0, pixel1 and so on)")
}

// labelMarks counts the rows in which a column looks like a label rather than a
// corner pixel, which is nearly always 0. It is -1 if the column cannot be labels.
func labelMarks(rows []row, column int) (marks int) {
	for i, r := range rows {
		if column >= len(r.cells) {
			continue
		}
		switch value, ok := number(r.cells[column]); {
		case !ok || value == float64(i) && i > 0 || value == float64(i+1):
			marks++ // a name, or a row number
		case value > 99 || value != float64(int(value)):
			return -1
		case value != 0:
			marks++
		}
	}
	return marks
}
