package datasets

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"image/png"
	"io"
	"math"
)

// A sheet is one PNG that holds many images, in rows. A text chunk right after
// the PNG's header gives their size and count, so that it reads back as a set.
const (
	pngHeaderSize = len(pngMagic) + 25
	sheetChunk    = "tEXtersc sheet\x00%d images of %dx%d"
)

func sheetShape(tile Shape, count int) Shape {
	columns := int(math.Ceil(math.Sqrt(float64(count))))
	return Shape{columns * tile.Width, (count + columns - 1) / columns * tile.Height, tile.Channels}
}

// sheetRows calls f with each row of each image, as it lies in the sheet.
func sheetRows(pixels []byte, sheet, tile Shape, count int, f func(row []byte)) {
	columns := sheet.Width / tile.Width
	for i := range count {
		for y := range tile.Height {
			start := (i/columns*tile.Height+y)*sheet.Width + i%columns*tile.Width
			f(pixels[start*tile.Channels:][:tile.Width*tile.Channels])
		}
	}
}

func writeSheet(w io.Writer, tile Shape, images []byte) error {
	count := len(images) / tile.Size()
	sheet := sheetShape(tile, count)
	pixels := make([]byte, sheet.Size())
	sheetRows(pixels, sheet, tile, count, func(row []byte) { images = images[copy(row, images):] })
	var file bytes.Buffer
	if err := png.Encode(&file, toImage(sheet, pixels)); err != nil {
		return err
	}
	start := bytes.Clone(file.Next(pngHeaderSize))
	if count > 1 {
		chunk := fmt.Appendf(nil, sheetChunk, count, tile.Width, tile.Height)
		start = append(binary.BigEndian.AppendUint32(start, uint32(len(chunk)-len("tEXt"))), chunk...)
		start = binary.BigEndian.AppendUint32(start, crc32.ChecksumIEEE(chunk))
	}
	_, err := w.Write(append(start, file.Bytes()...))
	return err
}

// sheetTag reads the text chunk of a file whose pixels have the given shape.
func sheetTag(file []byte, sheet Shape) (tile Shape, count int, ok bool) {
	if len(file) < pngHeaderSize+4 {
		return tile, 0, false
	}
	length := min(int(binary.BigEndian.Uint32(file[pngHeaderSize:])), 64) + len("tEXt")
	chunk := file[pngHeaderSize+4:]
	tile.Channels = sheet.Channels
	_, err := fmt.Sscanf(string(chunk[:min(length, len(chunk))]), sheetChunk, &count, &tile.Width, &tile.Height)
	return tile, count, err == nil && tile.check(count) == nil && sheetShape(tile, count) == sheet
}

func cutSheet(pixels []byte, sheet, tile Shape, count int) (images []byte) {
	sheetRows(pixels, sheet, tile, count, func(row []byte) { images = append(images, row...) })
	return images
}
