package datasets

import (
	"io"
	"slices"
)

// A record of CIFAR-10's binary files is a label and three colour planes. Nothing
// else marks the form.
var cifarShape = Shape{32, 32, 3}

const cifarClasses = 10

func isCIFAR(head []byte) bool {
	for record := range slices.Chunk(head, 1+cifarShape.Size()) {
		if record[0] >= cifarClasses {
			return false
		}
	}
	return len(head) == sniffSize || len(head)%(1+cifarShape.Size()) == 0
}

func decodeCIFAR(in io.Reader) (*Reader, error) {
	data, err := readWhole(in)
	if err != nil {
		return nil, err
	}
	var planes []byte
	for record := range slices.Chunk(data, 1+cifarShape.Size()) {
		if len(record) <= cifarShape.Size() {
			return nil, io.ErrUnexpectedEOF
		}
		planes = append(planes, record[1:]...)
	}
	return FromBytes(cifarShape, planes).derive(cifarShape, interleave), nil
}
