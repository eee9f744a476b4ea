package codec

import "iter"

// A groupRange is the groups from first up to, but not including, end.
type groupRange struct {
	first, end int
}

func (r groupRange) count() int { return r.end - r.first }

// cut yields ranges of that many groups, and a last one that may be shorter.
func (r groupRange) cut(size int) iter.Seq[groupRange] { return pacing{chunkGroups: size}.chunks(r) }

// A chunk is the groups whose messages are coded together, and a window those that
// are settled together. The receiver keeps a weight for each candidate of a window,
// so windows shrink as candidates grow. See docs/format.md, "Chunks and windows".
const (
	maxChunkGroups = 1024
	// This many blocks limit a chunk that has more slices than version 1 allows, or the polar scheme.
	maxChunkBlocks = 1 << 16

	dialogueChunks  = 8
	dialogueWeights = 1 << 22

	syndromeImages  = 10 * maxChunkGroups
	syndromeWeights = 1 << 26

	// These limit a chunk of the polar scheme with syndromes, which is a window too.
	latticeImages  = 1 << 13
	latticeNumbers = 1 << 18
)

// A pacing is how a header's groups are cut up on their way. Its windows are yielded and
// never listed, as a damaged header can claim millions.
type pacing struct {
	chunkGroups int
	leastTail   int // fewer groups than this, at the end, join the chunk before them
	windows     iter.Seq[groupRange]
}

// chunkAt returns the chunk that starts at a group, of those up to end.
func (p pacing) chunkAt(first, end int) groupRange {
	if end-first < p.chunkGroups+p.leastTail {
		return groupRange{first, end}
	}
	return groupRange{first, first + p.chunkGroups}
}

// chunks yields those of a window.
func (p pacing) chunks(window groupRange) iter.Seq[groupRange] {
	return func(yield func(groupRange) bool) {
		for first := window.first; first < window.end; {
			chunk := p.chunkAt(first, window.end)
			if first = chunk.end; !yield(chunk) {
				return
			}
		}
	}
}

// halvedToFit halves a number of groups until they have no more than that many blocks.
func (h Header) halvedToFit(groups, blocks int) int {
	for groups*h.Slices > blocks {
		groups /= 2
	}
	return groups
}

// chunkGroups returns the size of a chunk of a plain file.
func (h Header) chunkGroups() int {
	if h.Options.Scheme == Polar {
		return h.halvedToFit(maxChunkBlocks, maxChunkBlocks)
	} else if h.Slices > maxFirstSlices {
		return h.halvedToFit(maxChunkGroups, maxChunkBlocks)
	}
	return maxChunkGroups
}

func (h Header) filePacing() pacing {
	if h.Options.usesSyndromes() {
		return h.syndromePacing()
	}
	return pacing{chunkGroups: h.chunkGroups(), windows: h.groups().cut(MaxImages)}
}

func (h Header) linkPacing() pacing {
	if h.Options.usesSyndromes() {
		return h.syndromePacing()
	}
	groups := dialogueChunks * h.chunkGroups()
	for uint64(groups)*h.Options.Candidates() > dialogueWeights {
		groups /= 2
	}
	return pacing{chunkGroups: min(h.chunkGroups(), groups), windows: h.groups().cut(groups)}
}

// syndromePacing leaves no small window at the end, since a syndrome needs a large one to be safe and short.
func (h Header) syndromePacing() pacing {
	if h.Options.Scheme == Polar {
		size := h.halvedToFit(latticeImages, latticeNumbers)
		p := pacing{chunkGroups: size, leastTail: size / 2}
		p.windows = p.chunks(h.groups())
		return p
	}
	// A file's sections are counted before its checksum is known, so the options may be anything.
	candidates := int(min(max(h.Options.Candidates(), 1), MaxCandidates))
	size, groups := h.chunkGroups(), h.groups().count()
	most := min(ceilDiv(syndromeImages, h.ImagesPerBlock*maxChunkGroups), syndromeWeights/maxChunkGroups/candidates)
	chunks := ceilDiv(groups, size)
	count := ceilDiv(chunks, most)
	return pacing{chunkGroups: size, windows: func(yield func(groupRange) bool) {
		for i := 0; i < count && yield(groupRange{i * chunks / count * size, min((i+1)*chunks/count*size, groups)}); i++ {
		}
	}}
}
