package datasets

import (
	"archive/zip"
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"codeberg.org/sbinet/npyio/npy"
)

const npyMagic = "\x93NUMPY"

var errNPYHeader = errors.New("its .npy header cannot be read; save a plain array of numbers with numpy.save")

// readNPYHeader guards npyio, which trusts the header's length and panics on some malformed ones.
func readNPYHeader(in *bufio.Reader) (header npy.Header, err error) {
	start, err := in.Peek(len(npyMagic) + 6)
	if err != nil {
		return header, err
	}
	if major := start[len(npyMagic)]; major > 1 && binary.LittleEndian.Uint32(start[len(npyMagic)+2:]) > sniffSize {
		return header, errNPYHeader
	}
	defer func() {
		if recover() != nil {
			err = errNPYHeader
		}
	}()
	r, err := npy.NewReader(in)
	if err != nil || slices.ContainsFunc(r.Header.Descr.Shape, func(size int) bool { return size < 0 }) {
		return header, errNPYHeader
	}
	return r.Header, nil
}

func npyElement(descr string) (element, error) {
	var e element
	if code := strings.TrimLeft(descr, "<>|="); code == "b1" {
		e = element{kind: 'u', size: 1}
	} else if len(code) > 1 {
		size, _ := strconv.Atoi(code[1:])
		e = element{code[0], size, descr[0] == '>'}
	}
	if !e.valid() {
		return e, fmt.Errorf("its array has the type %q; save integers or floats", descr)
	}
	return e, nil
}

func decodeNPY(in *bufio.Reader) (*Reader, error) {
	header, err := readNPYHeader(in)
	if err != nil {
		return nil, err
	}
	e, err := npyElement(strings.Trim(header.Descr.Type, "'"))
	if err != nil {
		return nil, err
	}
	dims := header.Descr.Shape
	if !header.Descr.Fortran {
		return readArray(in, dims, e, false)
	}
	shape, count, _, err := interpret(dims)
	if err != nil {
		return nil, err
	}
	data, err := readWhole(in)
	if err != nil {
		return nil, err
	}
	if err := expectEnd(bytes.NewReader(data), int64(count)*int64(shape.Size()*e.size)); err != nil {
		return nil, err
	}
	return readArray(bytes.NewReader(rowMajor(data, dims, e.size)), dims, e, false)
}

// rowMajor reorders an array whose first index runs fastest.
func rowMajor(data []byte, dims []int, size int) []byte {
	out := make([]byte, 0, len(data))
	var walk func(dims []int, offset, stride int)
	walk = func(dims []int, offset, stride int) {
		if len(dims) == 0 {
			out = append(out, data[offset:offset+size]...)
			return
		}
		for i := range dims[0] {
			walk(dims[1:], offset+i*stride, stride*dims[0])
		}
	}
	walk(dims, 0, size)
	return out
}

// npyHeader is written here because npyio writes only whole arrays of up to two dimensions.
func npyHeader(shape Shape, count int) []byte {
	dims := strings.ReplaceAll(strings.Trim(fmt.Sprint(shape.dims(count)), "[]"), " ", ", ")
	const length = 128 - len(npyMagic) - 4
	text := fmt.Sprintf("%-*s\n", length-1, "{'descr': '|u1', 'fortran_order': False, 'shape': ("+dims+"), }")
	return append([]byte(npyMagic+"\x01\x00"), append([]byte{byte(length), 0}, text...)...)
}

// decodeNPZ opens one member of a zip archive: an array of a .npz, or a zipped file of another form.
func decodeNPZ(stream io.Reader, in *bufio.Reader, options Options, nesting int) (*Reader, error) {
	archive, err := openZip(stream, in)
	if err != nil {
		return nil, err
	}
	var names []string
	var chosen []*zip.File
	for _, file := range archive.File {
		if name := strings.TrimSuffix(file.Name, ".npy"); !file.FileInfo().IsDir() && !strings.HasPrefix(name, "__MACOSX/") {
			if name == options.Array || options.Array == "" && !holdsLabels(file) {
				chosen = append(chosen, file)
			}
			names = append(names, name)
		}
	}
	if len(chosen) != 1 {
		slices.Sort(names)
		return nil, fmt.Errorf("it holds the arrays %q; choose one that has images with --array NAME", names[:min(len(names), 12)])
	}
	member, err := chosen[0].Open()
	if err != nil {
		return nil, fmt.Errorf("%s cannot be unpacked (%w); get the file again", chosen[0].Name, err)
	}
	return decode(member, options, nesting+1)
}

func openZip(stream io.Reader, in io.Reader) (archive *zip.Reader, err error) {
	var content io.ReaderAt
	var size int64
	if file, ok := stream.(*os.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			content, size = file, info.Size()
		}
	}
	if content == nil {
		data, err := readWhole(in)
		if err != nil {
			return nil, err
		}
		content, size = bytes.NewReader(data), int64(len(data))
	}
	if archive, err = zip.NewReader(content, size); err != nil {
		return nil, io.ErrUnexpectedEOF // its directory is at the end
	}
	return archive, nil
}

func holdsLabels(file *zip.File) bool {
	member, err := file.Open()
	if err != nil {
		return false
	}
	defer member.Close()
	header, err := readNPYHeader(bufio.NewReader(member))
	if err != nil {
		return false
	}
	_, _, _, err = interpret(header.Descr.Shape)
	return err != nil
}
