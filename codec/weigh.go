package codec

import (
	"math"
	"slices"

	"github.com/ersc/ersc/codec/ers"
)

const (
	// scoredAtOnce is about how many candidates go into one call of the estimator.
	scoredAtOnce = 2048

	// A job's side information is unrelated if the estimator finds its messages
	// e^12 times likelier without it. One odd image must not decide that, so a
	// block's evidence is floored.
	unrelatedEvidence = -12
	leastEvidence     = -4
)

// A group is the receiver's view of the first block of some images, which is the
// only one that can have several candidates.
type group struct {
	*message
	batch   *ers.Batch
	latent  []float32 // of the group's images, within the job's
	weights []float32 // of each candidate, in proportion to ratio/S
}

// take puts a candidate into the latents.
func (r *receiver) take(g *group, slice int, candidate uint64) {
	index := g.index(candidate)
	for point := range g.batch.Points(priors[r.blockSize(g.latent, slice)], index, index+1, 1) {
		r.scatter(g.latent, slice, point.Y)
	}
}

// weigh fills in the slices that were sent exactly, and weighs the candidates of
// the first. Its choice is then the paper's: the candidate with the least S/ratio.
func (r *receiver) weigh(job *receiveJob) error {
	job.latent = make([]float32, job.stats.Images*r.latentSize())
	for i := range job.messages {
		m, slice := &job.messages[i], i%r.sliceCount()
		batch := r.header.Options.forSlice(slice).batch(job.firstGroup*r.sliceCount()+i, m.batch)
		g := group{m, batch, r.group(job.latent, i/r.sliceCount()), []float32{1}}
		if slice == 0 {
			job.groups = append(job.groups, g)
		} else {
			r.take(&g, slice, 0)
		}
	}
	candidates := int(r.header.Options.candidates())
	if r.Estimator == nil || candidates == 1 && len(job.groups)*leastEvidence >= unrelatedEvidence {
		return nil // there is nothing to choose, and too little to check
	}
	defer timed(&job.stats.Estimator)()
	side, evidence := r.SidePlanes(job.side), 0.0
	for groups := range slices.Chunk(job.groups, max(1, scoredAtOnce/candidates)) {
		size := min(len(groups)*r.groupSize*r.SideSize(), len(side))
		more, err := r.score(groups, side[:size])
		if err != nil {
			return err
		}
		side, evidence = side[size:], evidence+more
	}
	if evidence < unrelatedEvidence {
		job.stats.Unrelated = job.stats.Images
	}
	return nil
}

// score weighs some groups in one call of the estimator. It returns the evidence
// that the side information belongs to their messages, as a log likelihood ratio.
func (r *receiver) score(groups []group, side []float32) (evidence float64, err error) {
	images, most := len(side)/r.SideSize(), 0
	for i := range groups {
		most = max(most, int(groups[i].candidates()))
	}
	// Rows that a group with fewer candidates does not need stay 0.
	latents := make([]float32, images*most*r.latentSize())
	for i := range groups {
		r.list(&groups[i], latents[i*r.groupSize*most*r.latentSize():], most)
	}
	logRatio, err := r.Estimator.LogRatio(latents, side, images)
	if err == nil {
		err = checkLength("estimator", logRatio, images*most)
	}
	if err != nil {
		return 0, err
	}
	for i := range groups {
		rows := logRatio[i*r.groupSize*most : min((i+1)*r.groupSize, images)*most]
		evidence += max(groups[i].reweigh(rows, most), leastEvidence)
	}
	return evidence, nil
}

// list writes a group's candidates as latents [images, most, d], and gives them the weights 1/S.
func (r *receiver) list(g *group, latents []float32, most int) {
	size, first := r.latentSize(), r.starts[1]
	g.weights = make([]float32, 0, g.candidates())
	for point := range g.batch.Points(priors[r.blockSize(g.latent, 0)], g.index(0), g.end, g.stride) {
		for image := range len(g.latent) / size {
			row := latents[(image*most+len(g.weights))*size:][:size]
			for dim, value := range point.Y[image*first:][:first] {
				row[dim] = float32(value)
			}
			copy(row[first:], g.latent[image*size+first:])
		}
		g.weights = append(g.weights, float32(1/max(point.S, 0x1p-100)))
	}
}

// reweigh multiplies in the ratios, [images, most], and chooses the heaviest
// candidate. It returns the logarithm of the mean ratio.
func (g *group) reweigh(logRatio []float32, most int) float64 {
	joint := logRatio[:len(g.weights)]
	for row := range slices.Chunk(logRatio[most:], most) {
		for c := range joint {
			joint[c] += row[c]
		}
	}
	var before, after float64
	peak := slices.Max(joint)
	for c, weight := range g.weights {
		g.weights[c] = float32(float64(weight) * math.Exp(float64(joint[c]-peak)))
		before, after = before+float64(weight), after+float64(g.weights[c])
		if g.weights[c] > g.weights[g.choice] {
			g.choice = uint64(c)
		}
	}
	return float64(peak) + math.Log(after/before)
}
