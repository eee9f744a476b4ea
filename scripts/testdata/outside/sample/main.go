// Command sample uses codec/ers from another module, without cgo.
package main

import (
	"fmt"
	"log"
	"slices"

	"github.com/ersc/ersc/codec/ers"
)

func main() {
	prior, code := ers.StandardNormal(1), ers.SortingCode{Bound: 100, Information: 3}
	target, err := ers.Gaussian(ers.Normal{Mu: []float64{1}, Sigma: []float64{0.1}}, prior)
	if err != nil {
		log.Fatal(err)
	}
	message, err := code.Encode(ers.Shared{}, target)
	if err != nil {
		log.Fatal(err)
	}
	received, _, err := code.Decode(ers.Shared{}, prior, message.Bits)
	if err != nil || !slices.Equal(received.Y, message.Sample.Y) {
		log.Fatal("the sample came back wrong: ", err)
	}
	fmt.Printf("%.3f in %d bits\n", received.Y, len(message.Bits))
}
