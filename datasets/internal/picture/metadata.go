package picture

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"image/png"
	"math"
	"slices"

	"github.com/ersc/ersc/datasets/internal/raw"
)

// exifOf returns the part of a picture's file that describes it in TIFF's tags, if any.
func exifOf(file []byte, format string) (exif []byte) {
	switch format {
	case "tiff":
		return file
	case "jpeg":
		_, exif, _ = bytes.Cut(file[:min(len(file), raw.HeadSize)], []byte("Exif\x00\x00"))
	case "png":
		exif = pngChunk(file, "eXIf")
	case "webp":
		if chunk := bytes.LastIndex(file, []byte("EXIF")); chunk >= 0 {
			exif = file[min(chunk+8, len(file)):]
		}
	}
	return bytes.TrimPrefix(exif, []byte("Exif\x00\x00"))
}

// pngChunk returns the content of a PNG's first chunk of a type, or nil.
func pngChunk(file []byte, kind string) []byte {
	const overhead = 12 // a length, the type and a checksum
	for rest, ok := bytes.CutPrefix(file, []byte(pngMagic)); ok && len(rest) >= overhead; {
		length := min(uint64(binary.BigEndian.Uint32(rest)), uint64(len(rest)-overhead))
		if raw.StartsWith(rest[4:], kind) {
			return rest[8:][:length]
		}
		rest = rest[overhead+length:]
	}
	return nil
}

// The tags of TIFF that are read here. A phone stores a photograph as its sensor saw it,
// and says in the orientation how to turn it.
const compressionTag, photometricTag, orientationTag = 259, 262, 274

// readTags returns the tags of a TIFF's first page, each as one integer, and whether more pages follow.
func readTags(exif []byte) (tags map[uint16]int, more bool) {
	const entrySize, longType = 12, 4
	var order binary.ByteOrder = binary.BigEndian
	if raw.StartsWith(exif, "II") {
		order = binary.LittleEndian
	}
	if len(exif) < 8 || uint64(order.Uint32(exif[4:]))+2 > uint64(len(exif)) {
		return nil, false
	}
	page, tags := exif[order.Uint32(exif[4:]):], map[uint16]int{}
	size := min((len(page)-2)/entrySize, int(order.Uint16(page))) * entrySize
	for entry := range slices.Chunk(page[2:][:size], entrySize) {
		if tags[order.Uint16(entry)] = int(order.Uint16(entry[8:])); order.Uint16(entry[2:]) == longType {
			tags[order.Uint16(entry)] = int(order.Uint32(entry[8:]))
		}
	}
	return tags, len(page) >= size+6 && order.Uint32(page[2+size:]) != 0
}

// Upright applies an Exif orientation.
func Upright(from raw.Shape, pixels []byte, orientation int) (raw.Shape, []byte) {
	if orientation < 2 || orientation > 8 {
		return from, pixels
	}
	to, transposed := from, orientation > 4
	if transposed {
		to.Width, to.Height = from.Height, from.Width
	}
	turned := make([]byte, 0, len(pixels))
	for i := range to.Width * to.Height {
		x, y := i%to.Width, i/to.Width
		if orientation%4 >= 2 {
			x = to.Width - 1 - x
		}
		if (orientation-1)%4 >= 2 {
			y = to.Height - 1 - y
		}
		if transposed {
			x, y = y, x
		}
		turned = append(turned, pixels[(y*from.Width+x)*from.Channels:][:from.Channels]...)
	}
	return to, turned
}

// A sheet is one PNG that holds many images, in rows. A text chunk right after
// the PNG's header gives their size and count, so that it reads back as a set.
const (
	pngHeaderSize = len(pngMagic) + 25
	sheetChunk    = "tEXtersc sheet\x00%d images of %dx%d"
)

// SheetShape returns the size of a sheet.
func SheetShape(tile raw.Shape, count int) raw.Shape {
	columns := int(math.Ceil(math.Sqrt(float64(count))))
	return raw.Shape{Width: columns * tile.Width, Height: (count + columns - 1) / columns * tile.Height, Channels: tile.Channels}
}

// sheetRows calls f with each row of each image, as it lies in the sheet.
func sheetRows(pixels []byte, sheet, tile raw.Shape, count int, f func(row []byte)) {
	columns := sheet.Width / tile.Width
	for i := range count {
		for y := range tile.Height {
			start := (i/columns*tile.Height+y)*sheet.Width + i%columns*tile.Width
			f(pixels[start*tile.Channels:][:tile.Width*tile.Channels])
		}
	}
}

// Sheet returns the PNG file of one image or more.
func Sheet(tile raw.Shape, images []byte) []byte {
	count := len(images) / tile.Size()
	sheet := SheetShape(tile, count)
	pixels := make([]byte, sheet.Size())
	sheetRows(pixels, sheet, tile, count, func(row []byte) { images = images[copy(row, images):] })
	var file bytes.Buffer
	_ = png.Encode(&file, sheet.Image(pixels)) // which fails only for an empty image
	start := bytes.Clone(file.Next(pngHeaderSize))
	if count > 1 {
		chunk := fmt.Appendf(nil, sheetChunk, count, tile.Width, tile.Height)
		start = append(binary.BigEndian.AppendUint32(start, uint32(len(chunk)-len("tEXt"))), chunk...)
		start = binary.BigEndian.AppendUint32(start, crc32.ChecksumIEEE(chunk))
	}
	return append(start, file.Bytes()...)
}

// cutSheet returns the images of a file whose text chunk says that its pixels are a sheet, or else nil.
func cutSheet(file []byte, sheet raw.Shape, pixels []byte) *raw.Set {
	tile, count, images := sheet, 0, []byte(nil)
	_, err := fmt.Sscanf("tEXt"+string(pngChunk(file, "tEXt")), sheetChunk, &count, &tile.Width, &tile.Height)
	if err != nil || raw.Check(tile, count) != nil || SheetShape(tile, count) != sheet {
		return nil
	}
	sheetRows(pixels, sheet, tile, count, func(row []byte) { images = append(images, row...) })
	return raw.FromBytes(tile, images)
}
