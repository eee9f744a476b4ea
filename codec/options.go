package codec

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/ersc/ersc/codec/ers"
)

// Limits, which hold for options, files and peers alike.
const (
	// MaxImages is the most images in one file or one connection.
	MaxImages = 1 << 24
	// MaxCandidates is the most proposals of one block that a receiver scores.
	MaxCandidates = 1 << maxDropBits

	maxDropBits  = 16
	maxHashBits  = 62
	maxBlockSize = 12
	maxSlices    = 255
)

// Feedback is the way in which the receiver helps the sender. With any but
// NoFeedback, the receiver ends with exactly the sender's sample.
type Feedback string

// The kinds of feedback. docs/wire.md specifies them.
const (
	// NoFeedback leaves the receiver to its best guess.
	NoFeedback Feedback = "none"
	// PaperFeedback has the receiver report its guess, and the sender confirm or correct it.
	PaperFeedback Feedback = "paper"
	// RankedFeedback has the receiver ask for more hash bits and rank their
	// values, so that the sender's range-coded answers cost only what they surprise.
	RankedFeedback Feedback = "ranked"
)

// A Scheme is the rule by which the sender picks a proposal.
type Scheme string

// The schemes.
const (
	// ERS is ensemble rejection sampling, which is exact.
	ERS Scheme = "ers"
	// IML is importance matching, the paper's biased baseline. It sends no batch index.
	IML Scheme = "iml"
)

// Options choose the message. The zero value is the default message, which names
// the sender's sample exactly and needs no estimator. Where a latent has several
// slices, all but the first always use that.
type Options struct {
	// Seed selects the shared randomness. It is recorded, and is no secret.
	Seed uint64

	// HashBits, from 1 to 62, selects the paper's message: the batch index, and
	// that many low bits of the index within the batch.
	HashBits int

	// DropBits, up to 16, shortens the default message by that many bits a block,
	// which leaves the receiver 2^DropBits candidates. 0 means none in a file,
	// 5 with PaperFeedback and 6 with RankedFeedback.
	DropBits int

	// BatchSize is N, up to 2^62 and up to MaxCandidates times 2^HashBits. 0 means
	// 2^62 for the default message, 2^(HashBits+8) for the paper's, and 2^26 for IML.
	BatchSize uint64

	// Feedback applies to Send alone. "" means NoFeedback.
	Feedback Feedback

	// Scheme is the sampler. "" means ERS.
	Scheme Scheme

	// Unary codes the batch index in unary, as the paper does, and not by an
	// adaptive model. It is for comparisons: an outlier can cost thousands of bits.
	Unary bool
}

var defaultDropBits = map[Feedback]int{NoFeedback: 0, PaperFeedback: 5, RankedFeedback: 6}

// Resolve returns the options with their defaults filled in, or says why they are not valid.
func (o Options) Resolve() (Options, error) {
	o.Feedback, o.Scheme = cmp.Or(o.Feedback, NoFeedback), cmp.Or(o.Scheme, ERS)
	size := uint64(ers.MaxBatchSize)
	if o.HashBits > 0 {
		size = 1 << min(min(o.HashBits, maxHashBits)+8, maxHashBits)
	} else {
		o.DropBits = cmp.Or(o.DropBits, defaultDropBits[o.Feedback])
	}
	if o.Scheme == IML {
		size = 1 << 26
	}
	o.BatchSize = cmp.Or(o.BatchSize, size)
	return o, o.check()
}

func (o Options) check() error {
	switch _, known := defaultDropBits[o.Feedback]; {
	case !known:
		return fmt.Errorf("there is no feedback %q; use %s, %s or %s", o.Feedback, NoFeedback, PaperFeedback, RankedFeedback)
	case o.Scheme != ERS && o.Scheme != IML:
		return fmt.Errorf("there is no scheme %q; use %s or %s", o.Scheme, ERS, IML)
	case o.HashBits < 0 || o.HashBits > maxHashBits:
		return fmt.Errorf("a hash of %d bits is out of range; use 1 to %d", o.HashBits, maxHashBits)
	case o.DropBits < 0 || o.DropBits > maxDropBits:
		return fmt.Errorf("dropping %d bits is out of range; drop at most %d", o.DropBits, maxDropBits)
	case o.HashBits > 0 && o.DropBits > 0:
		return errors.New("hash bits select the paper's message, and drop bits belong to the default one; give one of the two")
	case o.BatchSize < 1 || o.BatchSize > ers.MaxBatchSize:
		return fmt.Errorf("a batch of %d is out of range; use 1 to 2^62", o.BatchSize)
	case o.candidates() > MaxCandidates:
		return fmt.Errorf("a batch of %d with a hash of %d bits leaves %d candidates a block, over the limit of %d; lengthen the hash or shrink the batch",
			o.BatchSize, o.HashBits, o.candidates(), MaxCandidates)
	}
	return nil
}

// candidates returns the most proposals that one message can leave open.
func (o Options) candidates() uint64 {
	if o.HashBits > 0 {
		return ceilDiv(o.BatchSize, 1<<o.HashBits)
	}
	return 1 << o.DropBits
}

// forSlice returns the options that one slice is coded with.
func (o Options) forSlice(slice int) Options {
	if slice > 0 {
		return Options{Seed: o.Seed, BatchSize: ers.MaxBatchSize, Scheme: ERS}
	}
	return o
}

func (o Options) sampler() ers.Sampler {
	if o.Scheme == IML {
		return ers.Importance{BatchSize: o.BatchSize}
	}
	return ers.Ensemble{BatchSize: o.BatchSize}
}

// batch returns one batch of a block, for options that have been checked.
func (o Options) batch(block int, number uint64) *ers.Batch {
	b, _ := ers.NewBatch(o.shared(block), number, o.BatchSize)
	return b
}

func (o Options) shared(block int) ers.Shared { return ers.Shared{Seed: o.Seed, Block: uint64(block)} }
