package onnx

import (
	"errors"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
)

// Dynamic stands for an axis whose size the graph leaves open.
const Dynamic = -1

// A Port is an input or an output of a graph.
type Port struct {
	Name    string
	Float32 bool
	Shape   []int // nil if the graph does not say
}

// A Declaration is what an ONNX file says of itself. Reading it needs no
// runtime, and gives better errors than a runtime's refusal would.
type Declaration struct {
	IRVersion       int
	Inputs, Outputs []Port
	External        []string // files of weights, relative to the graph's folder
}

// ErrNotONNX means that a file is not a whole ONNX model.
var ErrNotONNX = errors.New("not an ONNX model, or cut short")

// Field numbers in onnx.proto.
const (
	modelIRVersion, modelGraph             = 1, 7
	graphNode, graphInitializer            = 1, 5
	graphInput, graphOutput                = 11, 12
	nodeAttribute                          = 5
	attributeTensor, attributeGraph        = 5, 6
	tensorName, tensorExternalData         = 8, 13
	entryKey, entryValue                   = 1, 2
	valueName, valueType                   = 1, 2
	typeTensor, tensorElement, tensorShape = 1, 1, 2
	shapeDim, dimValue                     = 1, 1

	elementFloat32 = 1
	maxNesting     = 16
)

// A message is a parsed protobuf message: for each field number, its values in order.
type message map[protowire.Number][]value

type value struct {
	number uint64
	bytes  []byte
}

// last returns a field's value. If it is missing, that is the zero value, as in protobuf.
func (m message) last(field protowire.Number) value {
	if all := m[field]; len(all) > 0 {
		return all[len(all)-1]
	}
	return value{}
}

type parser struct {
	Declaration
	malformed bool
}

func (p *parser) parse(v value) message {
	m := message{}
	for data := v.bytes; len(data) > 0; {
		field, kind, length := protowire.ConsumeField(data)
		if length < 0 {
			p.malformed = true
			break
		}
		_, _, tagLength := protowire.ConsumeTag(data)
		var v value
		switch kind {
		case protowire.VarintType:
			v.number, _ = protowire.ConsumeVarint(data[tagLength:])
		case protowire.BytesType:
			v.bytes, _ = protowire.ConsumeBytes(data[tagLength:])
		}
		m[field], data = append(m[field], v), data[length:]
	}
	return m
}

// Declared reads the declaration of an ONNX file.
func Declared(file []byte) (Declaration, error) {
	var p parser
	model := p.parse(value{bytes: file})
	graph := p.parse(model.last(modelGraph))
	p.IRVersion = int(model.last(modelIRVersion).number)
	weights := p.weights(graph, 0)
	for _, v := range graph[graphInput] {
		// Old exporters list the weights among the inputs.
		if port := p.port(v); !weights[port.Name] {
			p.Inputs = append(p.Inputs, port)
		}
	}
	for _, v := range graph[graphOutput] {
		p.Outputs = append(p.Outputs, p.port(v))
	}
	if p.malformed || len(p.Outputs) == 0 {
		return Declaration{}, ErrNotONNX
	}
	slices.Sort(p.External)
	p.External = slices.Compact(p.External)
	return p.Declaration, nil
}

// weights notes the external files of a graph, and returns its initializers' names.
func (p *parser) weights(graph message, nesting int) map[string]bool {
	names := map[string]bool{}
	for _, v := range graph[graphInitializer] {
		names[p.tensor(v)] = true
	}
	for _, node := range graph[graphNode] {
		for _, v := range p.parse(node)[nodeAttribute] {
			attribute := p.parse(v)
			p.tensor(attribute.last(attributeTensor))
			if inner := attribute.last(attributeGraph); inner.bytes != nil && nesting < maxNesting {
				p.weights(p.parse(inner), nesting+1)
			}
		}
	}
	return names
}

func (p *parser) tensor(v value) (name string) {
	tensor := p.parse(v)
	for _, v := range tensor[tensorExternalData] {
		if entry := p.parse(v); string(entry.last(entryKey).bytes) == "location" {
			p.External = append(p.External, string(entry.last(entryValue).bytes))
		}
	}
	return string(tensor.last(tensorName).bytes)
}

func (p *parser) port(v value) Port {
	info := p.parse(v)
	tensor := p.parse(p.parse(info.last(valueType)).last(typeTensor))
	port := Port{Name: string(info.last(valueName).bytes), Float32: tensor.last(tensorElement).number == elementFloat32}
	for _, dim := range p.parse(tensor.last(tensorShape))[shapeDim] {
		size := int(p.parse(dim).last(dimValue).number)
		if size <= 0 {
			size = Dynamic
		}
		port.Shape = append(port.Shape, size)
	}
	return port
}
