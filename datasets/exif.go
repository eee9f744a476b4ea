package datasets

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// orientation returns a JPEG's Exif orientation, from 1 to 8. A phone stores a
// photograph as its sensor saw it, and says there how to turn it.
func orientation(file []byte) int {
	const orientationTag, entrySize = 0x0112, 12
	_, exif, found := bytes.Cut(file[:min(len(file), sniffSize)], []byte("Exif\x00\x00"))
	if !found || len(exif) < 8 || bytes.HasPrefix(file, []byte(pngMagic)) {
		return 1
	}
	var order binary.ByteOrder = binary.BigEndian
	if exif[0] == 'I' {
		order = binary.LittleEndian
	}
	start := uint64(order.Uint32(exif[4:]))
	if start+2 > uint64(len(exif)) {
		return 1
	}
	entries := exif[start+2:]
	entries = entries[:min(len(entries)/entrySize, int(order.Uint16(exif[start:])))*entrySize]
	for entry := range slices.Chunk(entries, entrySize) {
		if value := order.Uint16(entry[8:]); order.Uint16(entry) == orientationTag && value >= 1 && value <= 8 {
			return int(value)
		}
	}
	return 1
}

// upright applies an Exif orientation.
func upright(from Shape, pixels []byte, orientation int) (Shape, []byte) {
	if orientation == 1 {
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
