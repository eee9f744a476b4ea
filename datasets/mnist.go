package datasets

import (
	_ "embed"
	"strings"
)

// mnist/README.md gives the credit and the licence.
//
//go:embed mnist/t10k-images-idx3-ubyte.gz
var mnistTestImages string

// MNIST opens the 10,000 test images of MNIST, which are embedded.
func MNIST(options Options) (*Reader, error) {
	r, err := NewReader(strings.NewReader(mnistTestImages), options)
	if err != nil {
		return nil, err
	}
	r.name = "the MNIST test set"
	r.finish = nil // the file is known to be whole, so a limit need not read all of it
	return r, nil
}
