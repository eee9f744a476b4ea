package codec

import (
	"errors"
	"math/bits"

	"github.com/ersc/ersc/codec/ers"
	"github.com/ersc/ersc/internal/rangecode"
)

// A message is what the receiver first hears of one block. It narrows the
// sender's pick down to candidates: the indices of one batch that lie in
// [start, end) and are hash past a multiple of stride from start.
type message struct {
	batch              uint64 // K1
	layer              int    // 0 in the paper's message
	start, end, stride uint64
	hash               uint64

	choice uint64 // which candidate is the pick; the receiver has to find it
}

func (m *message) candidates() uint64 { return ceilDiv(m.end-m.start-m.hash, m.stride) }

// index returns the index in the batch of a candidate.
func (m *message) index(candidate uint64) uint64 { return m.start + m.hash + candidate*m.stride }

// frame sets the range and the stride, which follow from the batch and the layer.
func (m *message) frame(o Options, block int) {
	if o.HashBits > 0 {
		m.end, m.stride = o.BatchSize, min(1<<o.HashBits, o.BatchSize)
		return
	}
	m.frameLayer(o, o.batch(block, m.batch))
}

func (m *message) frameLayer(o Options, b *ers.Batch) {
	m.start, m.end = b.Layer(m.layer)
	m.stride = ceilDiv(m.end-m.start, 1<<o.DropBits)
}

// newMessage describes the sender's pick.
func newMessage(o Options, block int, pick ers.Sample) message {
	m := message{batch: pick.Batch}
	if o.HashBits > 0 {
		m.frame(o, block)
	} else {
		b := o.batch(block, m.batch)
		m.layer = b.LayerOf(pick.Index)
		m.frameLayer(o, b)
	}
	m.hash, m.choice = (pick.Index-m.start)%m.stride, (pick.Index-m.start)/m.stride
	return m
}

// See docs/format.md, "Chunks".
const (
	chunkGroups  = 1024
	maxBatchBits = 24
)

// A sliceCoder codes the messages of one slice within one chunk.
type sliceCoder struct {
	Options
	batchBits, layers *rangecode.Model
}

// newSliceCoder starts the model of the layer as a bell around centre.
func newSliceCoder(o Options, centre int) sliceCoder {
	var layers [ers.Layers]uint64
	for layer := range layers {
		height := uint64(max(0, 256-(layer-centre)*(layer-centre)))
		cube := height * height * height
		layers[layer] = cube * cube >> 37
	}
	batchBits := [maxBatchBits + 1]uint64{4 * rangecode.Step}
	return sliceCoder{o, rangecode.NewModel(batchBits[:]...), rangecode.NewModel(layers[:]...)}
}

func (c sliceCoder) write(e *rangecode.Encoder, m *message) {
	switch {
	case c.Scheme == IML:
	case c.Unary:
		for range m.batch {
			e.Uniform(1, 2)
		}
		e.Uniform(0, 2)
	default:
		length := bits.Len64(m.batch)
		if e.Symbol(c.batchBits, length); length > 0 {
			e.Uniform(m.batch-1<<(length-1), 1<<(length-1))
		}
	}
	if c.HashBits == 0 {
		e.Symbol(c.layers, m.layer)
	}
	e.Uniform(m.hash, m.stride)
}

var errNoSuchProposal = errors.New("a message names no proposal")

func (c sliceCoder) read(d *rangecode.Decoder, block int) (m message, err error) {
	switch {
	case c.Scheme == IML:
	case c.Unary:
		for d.Uniform(2) == 1 {
			if m.batch++; m.batch == 1<<maxBatchBits {
				return m, errNoSuchProposal
			}
		}
	default:
		if length := d.Symbol(c.batchBits); length > 0 {
			m.batch = 1<<(length-1) + d.Uniform(1<<(length-1))
		}
	}
	if c.HashBits == 0 {
		m.layer = d.Symbol(c.layers)
	}
	if m.frame(c.Options, block); m.stride == 0 {
		return m, errNoSuchProposal
	}
	m.hash = d.Uniform(m.stride)
	return m, nil
}

// packChunk codes the messages of consecutive groups.
func packChunk(o Options, sliceCount int, messages []message) []byte {
	var e rangecode.Encoder
	coders, groups := make([]sliceCoder, sliceCount), len(messages)/sliceCount
	for slice := range coders {
		centre := 0
		if o.forSlice(slice).HashBits == 0 {
			for i := slice; i < len(messages); i += sliceCount {
				centre += messages[i].layer
			}
			centre = (centre + groups/2) / groups
			e.Uniform(uint64(centre), ers.Layers)
		}
		coders[slice] = newSliceCoder(o.forSlice(slice), centre)
	}
	for i := range messages {
		coders[i%sliceCount].write(&e, &messages[i])
	}
	return e.Finish()
}

// parseChunk is the inverse of packChunk. It uses no network, so it comes out
// the same on every computer.
func parseChunk(h Header, firstGroup, groups int, payload []byte) ([]message, error) {
	d := rangecode.NewDecoder(payload)
	coders := make([]sliceCoder, h.Slices)
	for slice := range coders {
		centre := 0
		if h.Options.forSlice(slice).HashBits == 0 {
			centre = int(d.Uniform(ers.Layers))
		}
		coders[slice] = newSliceCoder(h.Options.forSlice(slice), centre)
	}
	messages := make([]message, min(groups, h.groups()-firstGroup)*h.Slices)
	for i := range messages {
		var err error
		if messages[i], err = coders[i%h.Slices].read(d, firstGroup*h.Slices+i); err != nil {
			return nil, err
		}
	}
	return messages, nil
}
